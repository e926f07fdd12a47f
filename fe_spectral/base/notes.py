"""What a user has to be told although nothing has failed: one line each, on the logger ``fe_spectral``.

Notes and warnings are both logged as warnings, so that Python shows them even where logging has not been set up.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

log = logging.getLogger("fe_spectral")


@dataclass
class _Collection:
    silent: bool
    warnings: list[str] = field(default_factory=list)
    lines: set[str] = field(default_factory=set)


#: The ``collected`` blocks that this thread is inside, outermost first.
_open: ContextVar[tuple[_Collection, ...]] = ContextVar("collections", default=())


@contextmanager
def collected(silent: bool = False) -> Iterator[list[str]]:
    """Yield a list that receives each warning given inside the block, once and without the word "warning".

    Inside the block no note or warning is printed twice, and with ``silent`` none is printed at all. Blocks may be
    nested; a warning reaches all of them.

    >>> with collected(silent=True) as warnings:
    ...     warn("too coarse")
    ...     warn("too coarse")
    >>> warnings
    ['too coarse']
    """
    collection = _Collection(silent)
    token = _open.set((*_open.get(), collection))
    try:
        yield collection.warnings
    finally:
        _open.reset(token)


def assumed(source: object, assumption: str) -> None:
    """Say what was taken for granted about the file ``source``, and if there is one, the key that overrides it."""
    _say(f"note: {source}: {assumption}")


def warn(concern: str) -> None:
    """Say why the result may not be the one that the user is after."""
    for collection in _open.get():
        if concern not in collection.warnings:
            collection.warnings.append(concern)
    _say(f"warning: {concern}")


def inform(line: str) -> None:
    """Say how the work is being done. It is logged as progress, and not repeated within a block."""
    _say(line, logging.INFO)


def _say(line: str, level: int = logging.WARNING) -> None:
    collections = _open.get()
    if any(collection.silent or line in collection.lines for collection in collections):
        return
    for collection in collections:
        collection.lines.add(line)
    log.log(level, "%s", line)
