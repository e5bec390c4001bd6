"""The one way in which loops are compiled: cached on disk, and free of Python's lock so that threads can share them."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.serialize import dumps

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Decorate a function so that Numba compiles it. Dividing by zero then gives inf or NaN, as in NumPy."""
    try:
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # No folder for the cache can be written.
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))
    # Numba has no public hook for this. Without these names, as under NUMBA_DISABLE_JIT, its own cache stays.
    with suppress(AttributeError):
        cache = cast(Any, dispatcher)._cache
        name = f"{cache._impl.filename_base}.checked"
        stamp = cache._impl.locator.get_source_stamp()
        cache._cache_file = _CheckedCacheFile(cache.cache_path, name, stamp)
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """As `compiled`, for a function that makes no array and that only compiled code calls. A call from Python crashes.

    It is cached within its callers. It compiles sooner, and it does not count references to its arrays,
    which in a small function can take longer than the work.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


class _CheckedCacheFile(IndexDataCacheFile):
    """A cache in which a damaged entry counts as absent, so that it is compiled and saved again.

    Each entry has a checksum, since damaged machine code may well load, and then crash the process.
    """

    def load(self, key: object) -> object:
        with suppress(Exception):  # Damaged pickles raise errors of every kind.
            saved_key, digest, payload = super().load(key)
            if saved_key == key and hashlib.sha256(payload).digest() == digest:
                return pickle.loads(payload)
        return None

    def save(self, key: object, data: object) -> None:
        payload = dumps(data)
        entry = key, hashlib.sha256(payload).digest(), payload
        try:
            super().save(key, entry)
        except Exception:
            with suppress(OSError):  # A cache that cannot be written only costs time.
                self.flush()
                super().save(key, entry)
