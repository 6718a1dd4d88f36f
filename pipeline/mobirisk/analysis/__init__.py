"""Findings drawn from the result tables."""
