"""People, their daily plans, and their walks through SUMO."""
