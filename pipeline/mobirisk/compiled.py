"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba on first use, cached on disk.

    Kernels release the GIL, so that a cluster's worker keeps answering its scheduler.
    """
    return cast("Function", numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile into each kernel that calls it, which spares an inner loop from passing arrays."""
    return cast("Function", numba.njit(inline="always", error_model="numpy")(function))
