"""A module's arrays before they are allocated: empty under Intel's compiler, one element at address 0 under gfortran.

Routines rely on that unawares, as in ``IF (SUM(A) == N .AND. N > 0)``. An array that has been allocated with no
elements and then deallocated is empty under gfortran too, and standard code cannot tell the difference.
"""

import gzip
import re
from pathlib import Path

#: A public allocatable array of numbers or logicals in a module file: its name, module, attributes and rank.
_ARRAY = re.compile(
    r"'(\w+)' '(\w+)' '' \d+ \(\(VARIABLE ([^()]*\bALLOCATABLE DIMENSION\b[^()]*)\) \(\) "
    r"\((?:INTEGER|REAL|COMPLEX|LOGICAL) [^()]*\(\)\) 0 0 \(\) \((\d+) 0 DEFERRED"
)


def start_up_code(folder: Path) -> str | None:
    """Return the routine that empties the arrays of the modules compiled in ``folder``; the host calls it once."""
    blocks = []
    for path in sorted(folder.glob("*.mod")):
        text = " ".join(gzip.decompress(path.read_bytes()).decode(errors="replace").split())
        for name, module, attributes, rank in _ARRAY.findall(text.replace("( ", "(").replace(" )", ")")):
            if module == path.stem and "PROTECTED" not in attributes:
                blocks += ["block", f"use {module}, only: array => {name}"]
                blocks += [f"allocate (array({','.join('0' * int(rank))}))", "deallocate (array)", "end block"]
    return "\n".join(["subroutine fe_spectral_start() bind(c)", *blocks, "end subroutine", ""]) if blocks else None
