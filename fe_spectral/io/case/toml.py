"""TOML as typed on any system: Windows paths in double quotes, no-break spaces, True for true."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fe_spectral.base.errors import InputError
from fe_spectral.base.text import read_text

_TOKEN = re.compile(r"""#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|[\u00a0\u202f]|\b(?:true|false)\b""", re.IGNORECASE)
_HINTS = (
    (r"[“”‘’„]", "use straight quotes"),
    (r"[−–]", "use a plain minus sign"),
    (r'\\"\s*$', "drop the backslash before the closing quote"),
    (r"=\s*[-+]?\d+,\d+\S*\s*$", "write numbers with a decimal point"),
    (r"(?<![\w.\"'/])\.\d|\d\.(?![\d\"'a-ce-z])|\d\.e|\dd[-+]?\d", "write numbers like 0.5, 1.0 and 1e-3"),
    (r"=\s*[a-z./]", "put text in quotes"),
)


def _mend(match: re.Match[str]) -> str:
    token = match.group()
    if token[0] == '"':  # no key takes control characters, so "data\new.png" can only be a path
        return re.sub(r'\\(\\|"|u[0-9a-fA-F]{4})?', lambda escape: escape[0] if escape[1] else "\\\\", token)
    return "" if token[0] == "#" else token if token[0] == "'" else " " if token.isspace() else token.lower()


def read_toml(path: Path) -> dict[str, Any]:
    text = _TOKEN.sub(_mend, read_text(path, limit=2**24))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:120] if number else ""
        hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line, re.IGNORECASE)), "")
        raise InputError(f"{path}: not valid TOML: {error}{line and ': '}{line}{hint}") from None
