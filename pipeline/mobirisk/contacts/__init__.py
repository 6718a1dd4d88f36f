"""Who met whom, where and for how long."""
