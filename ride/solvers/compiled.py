"""The one way in which loops are compiled: cached on disk, and free of Python's lock so that threads can share them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Decorate a function so that Numba compiles it. Dividing by zero then gives inf or NaN, as in NumPy."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # No folder for the cache can be written.
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))
