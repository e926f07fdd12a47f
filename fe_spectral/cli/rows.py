"""The rows of a printed table."""

import math
from typing import Any


def row(label: str, values: Any) -> str:
    return f"  {label:18}" + "".join(f"{'-':>14}" if math.isnan(value) else f"{value:14.7g}" for value in values)
