"""The walking network, the grid and what each cell holds."""
