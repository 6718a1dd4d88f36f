"""Where and when infection risk is high in a city, and what tracing and quarantine do about it.

The names in `__all__` are the public interface. Every other module may change.
"""

from typing import TYPE_CHECKING, Any

from mobirisk.api import (
    advise,
    calibrate,
    compare,
    containment,
    estimate_containment,
    export,
    forecast,
    init,
    load,
    power,
    prune,
    run,
    status,
    trace,
    verify,
)
from mobirisk.errors import InputError, MobiriskError, SumoError
from mobirisk.results import Results

if TYPE_CHECKING:
    from mobirisk.threshold.hawkes import simulate_hawkes

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "MobiriskError",
    "Results",
    "SumoError",
    "advise",
    "calibrate",
    "compare",
    "containment",
    "estimate_containment",
    "export",
    "forecast",
    "init",
    "load",
    "power",
    "prune",
    "run",
    "simulate_hawkes",
    "status",
    "trace",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Import the simulator, and with it pandas, only when it is asked for."""
    if name != "simulate_hawkes":
        raise AttributeError(f"module 'mobirisk' has no attribute {name!r}")
    from mobirisk.threshold.hawkes import simulate_hawkes

    return simulate_hawkes
