"""numba's cache of compiled kernels, with two changes."""

import functools
import hashlib
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache


@functools.cache
def _helpers_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("*/*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"\n@inline\n" in source)).hexdigest()


class KernelCache(FunctionCache):
    def _index_key(self, *arguments: Any) -> Any:
        """numba watches only a kernel's own file, and would keep running helpers that have changed in another."""
        return super()._index_key(*arguments), _helpers_digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import its whole compiler and SciPy: 0.3 s and 40 MB that our kernels have no use for."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged or unreadable entry is compiled again
            return None
