"""Epidemic models on the contact table."""
