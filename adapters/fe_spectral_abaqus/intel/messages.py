"""The compiler's errors, with the user's line and a way out."""

import re
from typing import NamedTuple

from fe_spectral import InputError
from fe_spectral_abaqus.fortran import INCLUDE, Line, Listing
from fe_spectral_abaqus.toolchain import first_error

_DIAGNOSTIC = re.compile(r"^(.+?):(\d+):(?:[\d-]+:)?\s*((?:fatal )?error|warning): (.*)", re.IGNORECASE | re.MULTILINE)
_MISSING_FILE = re.compile(r"(?:error: |open included file ')([^:']+)(?:: No such file|')", re.IGNORECASE)
#: The first pattern that a message holds gives the advice.
_ADVICE = [
    (r"(?i)mpif\.h|'mpi(_f08)?\.mod", "a routine cannot call MPI here; leave that part out, for instance with #ifdef"),
    (
        r"(?i)\b(mkl|lapack95|blas95|f95_)\w*\.(mod|fi|f90)",
        "there is no MKL; call LAPACK and BLAS by their Fortran 77 names, which are linked",
    ),
    (r"Cannot open module file", "add the file that defines the module to source"),
    (r"No such file|open included file", 'put it beside the source, or name its folder with flags = "-I<folder>"'),
    (
        r"(?i)\b(sma\w+array\w+|get_thread_id|getnumthreads)' .*no IMPLICIT type",
        "add #include <SMAAspUserSubroutines.hdr> to the declarations",
    ),
    (r"no IMPLICIT type", "declare it"),
    (r"^#error", 'flags = "-D<name>" defines a macro'),
    (r"must be compared with", "write that, with brackets round the comparison"),
    (r"Unexpected element '<'", "<...> must not change within the statement; write the format into a string first"),
    (
        r"LOGICAL\(\d\)/(INTEGER|REAL)|(INTEGER|REAL)\(\d+\)/LOGICAL|convert LOGICAL",
        "compilers differ on the number that a logical stands for; write MERGE(1, 0, condition)",
    ),
    (
        r"REAL\(4\)|same type and kind|double precision",
        'give the values one kind; flags = "-fdefault-real-8 -fdefault-double-8" makes each default REAL a double',
    ),
    (
        r"statement label|Bad continuation|Invalid character in name|Unclassifiable",
        "check the statement and its columns; !DIR$ FREEFORM or !DIR$ NOFREEFORM before it settles the source form",
    ),
    (
        r"",
        "write the statement in standard Fortran, or give gfortran's option for it in flags; source may also be a "
        "library (.so) that another compiler built",
    ),
]


class Diagnostic(NamedTuple):
    file: str
    number: int
    is_error: bool
    message: str


def diagnostics(output: str) -> list[Diagnostic]:
    return [
        Diagnostic(file, int(number), severity.lower() != "warning", message)
        for file, number, severity, message in _DIAGNOSTIC.findall(output)
        if message != "(1)"  # the first of two places
    ]


def culprit(output: str, listing: Listing) -> Line | None:
    """Return the line of the first error."""
    if missing := _MISSING_FILE.search(first_error(output)):  # which gfortran reports at another line, or at none
        includes = ((line, INCLUDE.match(line.text)) for line in listing.lines)
        if named := [line for line, match in includes if match and match[1] == missing[1]]:
            return named[0]
    errors = [found for found in diagnostics(output) if found.is_error]
    return listing.line(errors[0].file, errors[0].number) if errors else None


def compile_error(output: str, listing: Listing) -> InputError:
    line = culprit(output, listing)
    message = next((found.message for found in diagnostics(output) if found.is_error), None)
    if line is None or message is None:
        message = first_error(output)
    advice = next(advice for pattern, advice in _ADVICE if re.search(pattern, message))
    if line is None:
        return InputError(f"compile error: {message}\n{advice}")
    if re.search(r"(?i)(\.not\.|if\s*\()\s*\(?\s*eof\s*\(", line.text):
        advice = "EOF is a function of Intel's compiler alone; give the READ an IOSTAT= or END= instead"
    return InputError(
        f"compile error: {line.place}: {message.replace(' at (1)', '')}\n    {line.text.strip()}\n{advice}"
    )
