"""Which files are a user's, and which of them some code reads."""

import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

from fe_spectral.base import system

_STANDARD_LIBRARY = system.comparable(sysconfig.get_path("stdlib")) + "/"
_CACHES = (".pyc", ".nbi", ".nbc")
#: For each ``files_read`` block that this thread is in, whether each file was only ever read.
_watching: ContextVar[tuple[dict[str, bool], ...]] = ContextVar("watching", default=())


def is_installed(file: str) -> bool:
    file = system.comparable(file)
    return file.startswith(_STANDARD_LIBRARY) or "/site-packages/" in file or "/dist-packages/" in file


def is_users(namespace: Mapping[str, Any]) -> bool:
    """Return whether these are the globals of a module that is neither ours, nor Python's, nor an installed one."""
    package = str(namespace.get("__name__")).partition(".")[0]
    file = namespace.get("__file__")
    if package.startswith("fe_spectral"):
        return False
    return not is_installed(file) if isinstance(file, str) else package not in sys.stdlib_module_names


def file_digest(path: Path) -> str | None:
    """Return None for what is no readable file, and for a case file, to which steps may be added."""
    try:
        if not path.is_file() or (path.suffix.lower() == ".toml" and b"[cell]" in path.read_bytes().lower()):
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except (OSError, ValueError):
        return None


def _importing(frame: FrameType | None) -> bool:
    """Return whether an import stands between ``frame`` and the user's code: a library reads its own settings."""
    while frame is not None and not is_users(frame.f_globals):
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


def _audit(event: str, details: tuple[Any, ...]) -> None:
    if event != "open" or not _watching.get() or not isinstance(details[0], str | bytes | os.PathLike):
        return
    file = os.path.abspath(os.fsdecode(details[0]))
    flags = details[2]
    is_systems = system.comparable(file).startswith(system.SYSTEM_FOLDERS)
    if is_installed(file) or is_systems or file.endswith(_CACHES) or _importing(sys._getframe(1)):
        return
    for opened in _watching.get():
        opened[file] = opened.get(file, True) and not flags & (os.O_WRONLY | os.O_RDWR)


@functools.cache
def _listen() -> None:
    sys.addaudithook(_audit)


@contextmanager
def files_read() -> Iterator[dict[Path, str]]:
    """Yield a dict that, after the block, holds the digest of each file that it read and did not write."""
    _listen()
    opened: dict[str, bool] = {}
    digests: dict[Path, str] = {}
    token = _watching.set((*_watching.get(), opened))
    try:
        yield digests
    finally:
        _watching.reset(token)
    for file, only_read in opened.items():
        if only_read and (digest := file_digest(Path(file))):
            digests[Path(file)] = digest
