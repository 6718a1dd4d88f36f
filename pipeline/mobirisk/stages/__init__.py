"""The stages, which join settings, stored inputs and the science."""
