"""The failures that mobirisk explains to its user."""


class MobiriskError(Exception):
    """A failure whose message gives the cause and the remedy. The exit status is 1."""


class InputError(MobiriskError):
    """A fault in the user's scenario, files or arguments. The exit status is 2."""


class SumoError(MobiriskError):
    """SUMO could not start, or stopped before its work was done."""
