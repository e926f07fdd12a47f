"""A progress bar on a terminal, and plain lines anywhere else."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fe_spectral.model.result import Increment


@contextmanager
def progress(total: int) -> Iterator[Callable[["Increment"], None]]:
    started = time.perf_counter()

    def effort(row: "Increment") -> str:
        cutbacks = f", {row.cutbacks} cutbacks" if row.cutbacks else ""
        return f"{row.iterations} Newton, {row.linear_iterations} linear{cutbacks}, residual {row.residuals[-1]:.1e}"

    def line(row: "Increment") -> None:
        print(
            f"{row.number}/{total}  t = {row.time:.6g}: {effort(row)}  [{time.perf_counter() - started:.1f} s]",
            flush=True,
        )

    if not (sys.stdout.isatty() and sys.stderr.isatty()):
        yield line
        return
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    def advance(row: "Increment") -> None:
        bar.set_postfix_str(effort(row), refresh=False)
        bar.update(row.number - bar.n)

    with tqdm(total=total, unit="inc") as bar, logging_redirect_tqdm([logging.getLogger("fe_spectral")]):
        yield advance
