"""Intel's extensions to FORMAT and OPEN."""

import re

from fe_spectral_abaqus.intel.statements import Source, Statement, closing, items, masked

_TRANSFER = re.compile(r"\b(?:(write|read)\s*\(|(print|type|read)\s*(?=[\d'\"]))")
_VARIABLE = re.compile(r"<([^<>]+)>")
_OLD_SPECIFIERS = {"name": "file", "type": "status", "recordsize": "recl", "directory": "file"}
#: These only tune how a file is buffered.
_IDLE_SPECIFIERS = ("buffered", "blocksize", "buffercount")


def mend_format(source: Source, statement: Statement) -> None:
    """Build a format with ``<expression>`` at run time, and write its backslash as a dollar."""
    labelled = re.match(r"\s*format\s*(?=\()", masked(statement.code))
    if not labelled:
        _replace_format(source, statement, None, "")
        return
    for user in source.procedure(statement):
        _replace_format(source, user, statement.label, statement.code[labelled.end() :].strip())
    statement.rewrite("format()")


def _replace_format(source: Source, statement: Statement, label: str | None, text: str) -> None:
    """Put ``text`` in the place of ``label``; without a label, mend the statement's own string."""
    code = statement.code
    mask = masked(statement.code)
    if not (transfer := _TRANSFER.search(mask)):
        return
    end = closing(mask, transfer.end() - 1) if transfer[1] else len(code)
    parts = items(code[transfer.end() : end])
    named = [at for at, part in enumerate(parts) if re.match(r"\s*fmt\s*=", masked(part))]
    at = named[0] if named else 1 if transfer[1] else 0
    keyword, given = re.findall(r"(?i)(\s*fmt\s*=|)\s*(.*?)\s*$", parts[at] if at < len(parts) else "")[0]
    if label is None and re.fullmatch("'+", masked(given)):
        text = given[1:-1].replace(given[0] * 2, given[0])
    elif label is None or not given.isdigit() or given.lstrip("0") != label.lstrip("0"):
        return
    # Intel's compiler evaluates the expressions anew for each item, and ours are fixed when the statement starts.
    names = set(re.findall(r"[a-z]\w*", " ".join(_VARIABLE.findall(masked(text)))))
    listed = mask[end + 1 :] if transfer[1] else ",".join(map(masked, parts[1:]))
    changed = set(re.findall(r"(\w+)\s*=(?!=)", listed))
    if "read" in transfer[0]:
        changed |= {item.partition("(")[0].strip() for item in items(listed)}
    if names & changed:
        parts[at] = keyword + _quoted(text)  # which the compiler rejects
    else:
        parts[at] = keyword + _expression(text)
        source.use(statement, "fe_spectral_intel, only: fe_spectral_digits")
    statement.rewrite(f"{code[: transfer.end()]} {','.join(parts)}{code[end:]}")


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _expression(text: str) -> str:
    text = "".join("$" if hidden == "\\" else shown for shown, hidden in zip(text, masked(text)))
    pieces, start = [], 0
    for variable in _VARIABLE.finditer(masked(text)):
        pieces += [_quoted(text[start : variable.start()]), f"fe_spectral_digits(int({variable[1]}))"]
        start = variable.end()
    return "//".join([*pieces, _quoted(text[start:])])


def mend_specifiers(source: Source, statement: Statement, keyword: str) -> None:
    """Give OPEN and INQUIRE the standard names of their specifiers."""
    code = statement.code
    mask = masked(statement.code)
    if not (start := re.search(rf"\b{keyword}\s*\(", mask)):
        return
    end = closing(mask, start.end() - 1)
    kept = []
    for item in items(code[start.end() : end]):
        name, equals, value = item.partition("=")
        name = name.strip().lower()
        if equals and name in _OLD_SPECIFIERS and (name == "directory") == (keyword == "inquire"):
            kept.append(f"{_OLD_SPECIFIERS[name]}={value}")
        elif name == "form" and value.strip(" '\"").lower() == "binary":
            kept.append("form='unformatted',access='stream'")
        elif not (equals and name in _IDLE_SPECIFIERS and keyword == "open"):
            kept.append(item)
    statement.rewrite(code[: start.end()] + ",".join(kept) + code[end:])
