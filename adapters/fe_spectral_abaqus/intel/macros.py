"""The symbols that a build under Abaqus defines, and the preprocessor."""

import re
from collections.abc import Sequence
from pathlib import Path

from fe_spectral_abaqus.fortran import Line, Listing
from fe_spectral_abaqus.intel.directives import DIRECTIVE
from fe_spectral_abaqus.intel.messages import compile_error
from fe_spectral_abaqus.toolchain import call, compiler

#: From Abaqus's lnx86_64.env.
ABAQUS = {"ABQ_FORTRAN": "1", "ABQ_LNX86_64": "1"}
ABAQUS_FOR_C = dict.fromkeys(
    ("ABQ_LINUX", "ABQ_LNX86_64", "_LINUX_SOURCE", "SMA_GNUC", "FOR_TRAIL", "HAS_BOOL", "ASSERT_ENABLED"), "1"
) | {"TYPENAME": "typename"}
#: Intel's compiler also defines "linux" and "unix", which could be a routine's variables.
PLATFORM = dict.fromkeys(("__linux", "__linux__", "__gnu_linux__", "__unix", "__unix__", "__x86_64", "__x86_64__"), "1")
INTEL = {"__INTEL_COMPILER": "2021"}

_KEYWORDS = "if|ifdef|ifndef|elif|else|endif|define|undef|include|error"
#: A "#" in column 6 continues a statement.
_PREPROCESSOR = re.compile(rf"(?! {{5}}#)\s*#\s*({_KEYWORDS})\b", re.IGNORECASE)
_MARKER = re.compile(r'#(?:line)? (\d+) "(.*)"')
_COMMENT = re.compile(r"""[cC*]|(?:[^'"!]|'[^']*'|"[^"]*")*!""")


def flag_values(flags: Sequence[str], letters: str) -> list[tuple[str, str]]:
    """Return the flags such as ``-DX`` or ``-D X`` that start with one of ``letters``, as letter and value."""
    pairs = zip(flags, [*flags[1:], ""])
    return [(flag[1], flag[2:] or following) for flag, following in pairs if re.match(f"-[{letters}]", flag)]


def with_flags(macros: dict[str, str], flags: Sequence[str]) -> dict[str, str]:
    """Return the macros as ``-D`` and ``-U`` leave them."""
    macros = dict(macros)
    for letter, definition in flag_values(flags, "DU"):
        name, equals, value = definition.partition("=")
        if letter == "U":
            macros.pop(name, None)
        else:
            macros[name] = value if equals else "1"
    return macros


def as_flags(macros: dict[str, str]) -> list[str]:
    return [f"-D{name}={value}" for name, value in macros.items()]


def preprocess(lines: list[Line], macros: dict[str, str], flags: Sequence[str], scratch: Path) -> list[Line]:
    """Return what the preprocessor leaves of the lines, each still with its place."""
    words = {word for line in lines if not DIRECTIVE.match(line.text) for word in re.findall(r"\w+", line.text)}
    names = {name.partition("(")[0] for name in with_flags(macros, flags)} | {"__FILE__", "__LINE__"}
    if not (words & names or any(_PREPROCESSOR.match(line.text) for line in lines)):
        return lines
    listing = Listing(lines)
    (scratch / "source.f90").write_text(listing.text([_shielded(line.text) for line in lines]), encoding="utf-8")
    done = call([*compiler("FC"), "-cpp", "-E", *as_flags(macros), *flags, "source.f90"], scratch)
    if done.returncode:
        raise compile_error(done.stderr, listing)
    kept = []
    name = ""
    number = 0
    for text in done.stdout.split("\n"):
        if marker := _MARKER.match(text):
            number, name = int(marker[1]), marker[2]
            continue
        line = listing.line(name, number) or Line(Path(name), number, text)
        if text.strip():  # macros mean nothing in a directive: DEFINED(X) must not become DEFINED(1)
            kept.append(line if DIRECTIVE.match(line.text) else line._replace(text=text.rstrip()))
        number += 1
    return kept


def _shielded(text: str) -> str:
    """Return a line as a C preprocessor must see it: to that, ``/*`` or a last backslash in a comment is syntax."""
    if match := _PREPROCESSOR.match(text):
        return f"#{match[1].lower()}{text[match.end() :]}"
    if not text.startswith("#") and (comment := _COMMENT.match(text)):
        return text[: comment.end()] + text[comment.end() :].replace("/*", "/ *").rstrip("\\ ")
    return text
