"""Compilers, and the cache of what they have built."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from fe_spectral import InputError
from fe_spectral.extend import system

_DEFAULTS = {"FC": ("gfortran",), "CC": ("cc", "gcc"), "CXX": ("c++", "g++")}
_PACKAGES = {"FC": "gfortran", "CC": "gcc", "CXX": "g++"}


def words_of(key: str, text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(f"{key} = {text!r}: {error}") from None


def compiler(variable: str) -> list[str]:
    """Return the command that the environment variable names, or the usual one."""
    named = words_of(variable, os.environ.get(variable, ""))
    for command in [named] if named else [[name] for name in _DEFAULTS[variable]]:
        if found := shutil.which(command[0]):
            return [os.path.abspath(found), *command[1:]]
    missing = named[0] if named else _DEFAULTS[variable][0]
    raise InputError(f"the compiler '{missing}' was not found; install {_PACKAGES[variable]}, or set {variable} to one")


def call(command: Sequence[str | Path], folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env={**os.environ, "LC_ALL": "C"},
        )
    except (OSError, ValueError) as error:
        raise InputError(f"the compiler '{command[0]}' cannot be run: {error}") from None


def version(command: Sequence[str]) -> str:
    return call([*command, "--version"]).stdout


def first_error(output: str) -> str:
    """Return the line of a compiler's or linker's output that matters."""
    lines = [line.strip() for line in output.splitlines() if line.strip()] or ["the compiler failed without a message"]
    return next((line for line in lines if re.search(r"error|multiple definition|cannot find", line, re.I)), lines[0])


def cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("FE_SPECTRAL_CACHE") or Path(base, "fe-spectral")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    raise InputError(f"the cache folder {folder} is not writable; set FE_SPECTRAL_CACHE to another")


def cached(name: str, ingredients: object, build: Callable[[Path], None]) -> Path:
    """Return the file made from these ingredients, calling ``build`` in a scratch folder if there is none yet."""
    key = hashlib.sha256(repr((ingredients, platform.machine())).encode(errors="replace")).hexdigest()[:24]
    product = cache_folder() / f"{key}-{name}"
    if not product.exists():
        with open(product.with_name(f"{key}.lock"), "wb") as lock:
            system.wait_for_lock(lock)  # of several ranks, one builds and the others wait
            if not product.exists():
                with tempfile.TemporaryDirectory(dir=product.parent) as scratch:
                    build(Path(scratch))
                    os.replace(Path(scratch, name), product)
    return product
