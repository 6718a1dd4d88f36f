"""The stages of a simulated city that follows real counts, and of its advice from today."""
