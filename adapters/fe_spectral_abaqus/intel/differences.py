"""Statements that both compilers accept, and whose results may not be what their author has seen or meant."""

import re
from collections.abc import Iterator

from fe_spectral.extend import listed
from fe_spectral_abaqus.intel.messages import Diagnostic
from fe_spectral_abaqus.intel.signs import bracket_as_intel, unsign_zeros
from fe_spectral_abaqus.intel.statements import Source, masked

_MISMATCH = re.compile(r"Type mismatch in argument '(\w+)'.* passed ((?:REAL|INTEGER)\S+) to ((?:REAL|INTEGER)\S+)")
#: A constant that stands for the same logical to both compilers.
_PLAIN_TRUTH = re.compile(r"=\s*-?[01]\s*$")
#: In an object file, the mark of a call of gfortran's RAN or RAND.
_RAND_SYMBOL = b"_gfortran_rand\0"


def reconcile(source: Source, remarks: list[Diagnostic], code: str) -> Iterator[str]:
    """Give statements Intel's meaning where that can be done, and yield warnings.

    ``remarks`` are gfortran's at its most pedantic, and ``code`` is all of the routine's, in lower case.
    """
    unsign_zeros(source, code)
    # gfortran's own remark on such a sign is not given for every statement that has one.
    for rewritten in filter(bracket_as_intel, source.statements):
        yield (
            f"{source.lines[rewritten.rows[0]].place}: a sign follows ** or /, and takes in the factors after it as "
            "with Intel's compiler: A**-B*C is A**(-B*C), and A/-B*C is A/(-B*C); write the brackets that you mean"
        )
    mismatches = {}
    for remark in remarks:
        place = source.lines[remark.number - 1].place
        statement = source.at(remark.number - 1)
        if re.search(r"Conversion from LOGICAL\S* to INTEGER", remark.message):
            yield f"{place}: a logical becomes an integer; true is 1 here, and -1 with Intel's compiler"
        is_plain = statement and _PLAIN_TRUTH.search(statement.code)
        if re.search(r"Conversion from INTEGER\S* to LOGICAL", remark.message) and not is_plain:
            yield f"{place}: an integer becomes a logical; 2, 4, ... are true here, and false with Intel's compiler"
        hidden = re.match(r"'(\w+)' declared .* also the name of an intrinsic", remark.message)
        if hidden and not re.search(rf"\bexternal\b.*\b{hidden[1]}\b", code):
            name = hidden[1].upper()
            yield f"{place}: calls of {name} reach gfortran's own, unless they declare EXTERNAL {name}"
        if (mismatch := _MISMATCH.match(remark.message)) and "REAL" in mismatch[2] + mismatch[3]:
            mismatches[place] = f"{mismatch[2]} is passed to the {mismatch[3]} argument {mismatch[1].upper()}"
    if mismatches:
        (place, what), *others = mismatches.items()
        more = f" (likewise at {listed([other for other, _ in others])})" if others else ""
        yield (
            f"{place}: {what}{more}, and no compiler converts it; "
            "check the kinds of constants, and that each routine includes ABA_PARAM.INC"
        )


def seeded_draws(source: Source, compiled: bytes) -> list[str]:
    """Return a warning if RAN(seed) is gfortran's, which starts anew from a seed that it never changes."""
    calls = [
        statement for statement in source.statements if re.search(r"=.*\bran\s*\(\s*[a-z]", masked(statement.code))
    ]
    if not calls or _RAND_SYMBOL not in compiled:
        return []
    place = source.lines[calls[0].rows[0]].place
    return [f"{place}: RAN(I) leaves I as it is, unlike Intel's, so each call gives the same number; use RANDOM_NUMBER"]
