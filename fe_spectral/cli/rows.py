"""The rows of a printed table."""

import math
from typing import Any


def row(label: str, values: Any) -> str:
    return f"  {label:18}" + "".join(f"{'-':>14}" if math.isnan(value) else f"{value:14.7g}" for value in values)


def error_rows(symbol: str, error: float | None) -> list[str]:
    """Return what is said below a matrix that has an estimated error."""
    entry, diagonal = f"{symbol}ij", f"sqrt({symbol}ii {symbol}jj)"
    return [] if error is None else [f"  estimated error of each {entry}: within {error:.1e} {diagonal}"]
