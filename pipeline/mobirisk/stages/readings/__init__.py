"""A comparison of the readings of the Valencia study: their trials, verdicts and page."""
