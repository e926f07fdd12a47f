"""numba's cache of compiled kernels, made so that nothing that befalls its files costs more than time."""

import functools
import hashlib
import logging
import pickle
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

log = logging.getLogger("fe_spectral")
#: The packages whose functions kernels in other files call, and the marks of a file that has such.
_WITH_HELPERS = ("compute", "grid", "physics", "materials", "elements")
_HELPER = re.compile(rb"@inline|@elementwise|\(Physics\)")


@functools.cache
def _helpers_digest() -> str:
    root = Path(__file__).parents[1]
    sources = (path.read_bytes() for package in _WITH_HELPERS for path in sorted((root / package).rglob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if _HELPER.search(source))).hexdigest()


@functools.cache
def _say_unkept() -> None:
    log.info("the compiled kernels cannot be kept; NUMBA_CACHE_DIR names a folder for them, writable and with room")


class _CheckedFiles(IndexDataCacheFile):
    """An entry carries a checksum, and says which kernel it is.

    numba writes the index before the entry and reuses the entries' file names. After a failed write, or two
    processes writing at once, the index can therefore point to the machine code of another kernel.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((self._version, self._source_stamp, key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        if stored is None:
            return None
        checksum, entry = stored
        if zlib.crc32(entry) != checksum:
            return None
        *kernel, data = pickle.loads(entry)
        return data if kernel == [self._version, self._source_stamp, key] else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged index is written anew
            return {}


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, *arguments: Any) -> Any:
        """numba watches only a kernel's own file, and would keep running helpers that have changed in another."""
        return super()._index_key(*arguments), _helpers_digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import its whole compiler and SciPy: 0.3 s and 40 MB that our kernels have no use for."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged or unreadable entry is compiled again
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # a full disk, a folder that has gone, or an index with nonsense in it
            _say_unkept()


def kernel_cache(function: Callable[..., Any]) -> Any:
    """Return the cache for a kernel's dispatcher; one that keeps nothing if no folder can hold it."""
    try:
        return _KernelCache(function)
    except (RuntimeError, OSError):
        _say_unkept()
        return NullCache()
