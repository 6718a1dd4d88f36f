"""The recipes of `power`: places to plant, the walks around them, epidemics, and the answer."""
