"""Versioned artifacts and the runs that use them."""
