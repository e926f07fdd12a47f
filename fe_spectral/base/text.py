"""Text files as people save them, and the paths written inside them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from fe_spectral.base import system
from fe_spectral.base.errors import InputError

MAX_TEXT_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Return the text with plain newlines. Bytes that are no Unicode are read as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 3:  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it starts like {encoding.upper()} text but is cut short or is not text") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.sub(r"\r\r?\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a\0")


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    try:
        if not path.is_file():
            raise InputError("it is not a file" if path.exists() else "no such file")
        if path.stat().st_size > limit:
            raise InputError(f"it is larger than {limit // 2**20} MiB, the limit for this kind of text file")
        text = decode(path.read_bytes())
        if "\0" in text:
            raise InputError("it is not a text file")
    except (OSError, InputError) as error:
        raise InputError(
            f"{path}: {error.strerror if isinstance(error, OSError) and error.strerror else error}"
        ) from None
    return text


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def find_file(name: str, folder: Path) -> Path:
    """Return the file or folder that ``name`` means, relative to ``folder``.

    Backslashes separate folders, and letter case is ignored where that leaves one candidate, as on Windows.
    """
    name = name.strip()
    if not name or "\0" in name:
        raise InputError(f"{name!r} is no file name")
    if os.path.exists(folder / name):
        return folder / name
    if not system.WINDOWS and re.match(r"[A-Za-z]:[\\/]|\\\\", name):
        raise InputError(f"'{name}' is a path on a Windows drive; give it relative to the file that names it")
    wanted = Path(os.path.expanduser(name.replace("\\", "/")))
    path = folder
    for part in wanted.parts:
        if os.path.exists(path / part):
            path /= part
            continue
        try:
            matches = sorted(entry for entry in os.listdir(path) if _folded(entry) == _folded(part))
        except OSError:
            matches = []
        if len(matches) > 1:
            raise InputError(f"'{name}' could be {' or '.join(matches)}; match the letter case")
        if not matches:
            hint = "" if name.isascii() else "; if the name looks garbled, save the file that holds it as UTF-8"
            raise InputError(f"no such file: {folder / wanted}{hint}")
        path /= matches[0]
    return path
