"""Text files and the paths inside them."""

from pathlib import Path

from fe_spectral.errors import InputError


def read_text(path: Path) -> str:
    """Return the file's text with plain newlines."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: {error}") from None


def find_file(name: str, folder: Path) -> Path:
    """Return the existing file or folder that ``name`` means, relative to ``folder``."""
    if not (folder / name).exists():
        raise InputError(f"{folder / name} does not exist")
    return folder / name
