"""Where and when infection risk is high in a city, and what tracing and quarantine do about it.

The names in `__all__` are the public interface. Every other module may change.
"""

from mobirisk.api import compare, export, init, load, prune, run, status, verify
from mobirisk.errors import InputError, MobiriskError, SumoError
from mobirisk.results import Results

__all__ = [
    "InputError",
    "MobiriskError",
    "Results",
    "SumoError",
    "compare",
    "export",
    "init",
    "load",
    "prune",
    "run",
    "status",
    "verify",
]
