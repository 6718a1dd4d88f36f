"""The stages of a study of real counts: reading them, their forecast, and the risk of any areas."""
