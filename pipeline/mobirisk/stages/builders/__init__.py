"""The functions that recipes name. Each joins a job's settings and inputs to the science."""
