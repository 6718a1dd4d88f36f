"""Tracing from observed cases: who is infected, who infected them, and where is next."""
