"""Relative risk by cell and window."""
