"""Lines in either source form as statements, which can be rewritten without moving any other line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from fe_spectral_abaqus.fortran import FIXED_72, FREE, Line, fixed_form

#: Comments that gfortran may act on.
_SENTINEL = re.compile(r"(?:[c*]|\s*!)(\$|(gcc|dec|dir)\$)", re.IGNORECASE)
_STRING = re.compile(r"""'[^']*(?:'|$)|"[^"]*(?:"|$)""")
_LABEL_COLUMNS = 5


def masked(code: str) -> str:
    """Return the code in lower case and of the same length, with nothing left in its strings to be taken for code."""
    return "".join(c.lower()[0] for c in _STRING.sub(lambda string: "'" * len(string[0]), code))


def closing(mask: str, opening: int) -> int:
    """Return where the bracket at ``opening`` is closed, or the length of the text if it is not."""
    depth = 0
    for at in range(opening, len(mask)):
        depth += (mask[at] in "([") - (mask[at] in ")]")
        if not depth:
            return at
    return len(mask)


def items(code: str) -> list[str]:
    """Split at the commas that are outside brackets and strings."""
    mask = masked(code)
    found = []
    start = 0
    at = 0
    while at < len(mask):
        if mask[at] in "([":
            at = closing(mask, at)
        elif mask[at] == ",":
            found.append(code[start:at])
            start = at + 1
        at += 1
    return [*found, code[start:]]


@dataclass(eq=False)
class Statement:
    rows: list[int]
    label: str
    code: str
    rewritten: bool = False

    def rewrite(self, code: str) -> None:
        self.rewritten = self.rewritten or code != self.code
        self.code = code


class Source:
    """Lines that no directive speaks for are taken to be in ``form``, and in fixed form to have ``columns``.

    Mixed forms are all written as fixed form.
    """

    def __init__(self, lines: list[Line], form: str, columns: int | None = None) -> None:
        self.lines = lines
        self.statements: list[Statement] = []
        self._frees = [(line.form or form) == FREE for line in lines]
        self._texts = [line.text for line in lines]
        fixed_rows = [row for row, free in enumerate(self._frees) if not free]
        for row, text in zip(fixed_rows, fixed_form([lines[row].text for row in fixed_rows], cut=form == FIXED_72)):
            width = lines[row].columns or columns
            self._texts[row] = text[:width].ljust(width) if width else text  # a continued string takes in the blanks
        parts = list(self._gather())
        self.is_free = all(self._frees[row] for row, _ in parts)
        code_rows = dict(parts)
        for row, text in enumerate(self._texts):
            if row not in code_rows:
                is_debug = not self._frees[row] and not self.is_free and text[:1] in "dD"
                self._texts[row] = text if is_debug or _SENTINEL.match(text) else ""
            elif self._frees[row] and not self.is_free:
                self._texts[row] = code_rows[row]
        self._at_row = {row: statement for statement in self.statements for row in statement.rows}

    def _gather(self) -> Iterator[tuple[int, str]]:
        """Fill ``statements``, and yield each row of code with its text in fixed form."""
        goes_on, quote = False, ""
        for row, (text, free) in enumerate(zip(self._texts, self._frees)):
            marks_column_6 = not free and bool(re.match(r" {5}[^ 0]", text))
            if not marks_column_6 and re.match(r"\s*(!|$)" if free else r"[cCdD*]|\s*(!|$)", text):
                continue
            continues = bool(self.statements) and (goes_on if free else marks_column_6)
            if not free:
                label = text[:_LABEL_COLUMNS].strip()
                code = text[_LABEL_COLUMNS + 1 :]
            elif continues:
                label, code = "", re.sub(r"^\s*&", "", text)
            else:
                label, code = re.match(r"\s*(\d+(?=\s)|)(.*)", text).groups()  # type: ignore[union-attr]
            code, quote = _without_comment(code, quote if continues else "")
            goes_on = free and code.rstrip().endswith("&")
            if goes_on:
                code = code.rstrip()[:-1]
            if not continues:
                self.statements.append(Statement([], label, ""))
            self.statements[-1].rows.append(row)
            self.statements[-1].code += code
            yield row, label.ljust(_LABEL_COLUMNS) + ("&" if continues else " ") + code

    def texts(self) -> list[str]:
        """Return the text of each line; a statement that was rewritten is all on its first."""
        texts = list(self._texts)
        for statement in self.statements:
            if statement.rewritten:
                for row in statement.rows:
                    texts[row] = ""
                texts[statement.rows[0]] = f"{statement.label:{_LABEL_COLUMNS}} {statement.code}"
        return texts

    def at(self, row: int) -> Statement | None:
        return self._at_row.get(row)

    def use(self, member: Statement, module: str) -> None:
        """Add a USE statement to the procedure that ``member`` is in."""
        heading = self.procedure(member)[0]
        if is_heading(masked(heading.code)) and f";use {module}" not in heading.code:
            end = (masked(heading.code) + ";").index(";")
            heading.rewrite(f"{heading.code[:end]};use {module}{heading.code[end:]}")

    def procedure(self, member: Statement) -> list[Statement]:
        """Return the statements of the procedure that ``member`` is in, from its heading up to the next one."""
        found = list[Statement]()
        depth = 0
        seen = False
        for statement in self.statements:
            mask = masked(statement.code)
            if re.fullmatch(r"\s*(abstract\s*)?interface\s*(\w+|\w+\s*\(.*\))?\s*", mask):
                depth += 1
            elif re.match(r"\s*end\s*interface", mask):
                depth -= 1
            elif not depth and is_heading(mask):
                if seen:
                    break
                found = []
            found.append(statement)
            seen = seen or statement is member
        return found


def is_heading(mask: str) -> bool:
    """Whether this starts a subroutine or function."""
    if "subroutine" not in mask and "function" not in mask:
        return False
    start = re.sub(r"\((?:[^()]|\([^()]*\))*\)", "()", mask.partition(";")[0])
    prefix = r"(?:recursive|pure|impure|elemental|module|real|integer|logical|complex|character|double|precision|type)"
    return bool(re.match(rf"(?:{prefix}|[\s*\d()])*(?:subroutine\s*\w+|function\s*\w+\s*\()[^=]*$", start))


def _without_comment(code: str, quote: str) -> tuple[str, str]:
    """Return the code up to its comment, and the quote that is open at its end. ``quote`` is that at its start."""
    for mark in re.finditer("['\"!]", code):
        if quote:
            quote = "" if mark[0] == quote else quote
        elif mark[0] == "!":
            return code[: mark.start()], ""
        else:
            quote = mark[0]
    return code, quote
