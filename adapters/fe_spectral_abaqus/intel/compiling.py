"""One unit of Fortran through the compiler: its source form found, and Intel's extensions repaired."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fe_spectral import InputError
from fe_spectral_abaqus.fortran import RUNTIME, Listing, Unit
from fe_spectral_abaqus.intel import differences
from fe_spectral_abaqus.intel.messages import compile_error, culprit, diagnostics
from fe_spectral_abaqus.intel.repairs import Repair, find_repair
from fe_spectral_abaqus.intel.statements import Source, Statement
from fe_spectral_abaqus.intel.unallocated import start_up_code
from fe_spectral_abaqus.toolchain import call, compiler, first_error

#: What routines written for Intel's compiler and for Fortran 77 take for granted.
_LEGACY = [
    "-std=legacy",
    "-fdec",
    "-fallow-argument-mismatch",
    "-fallow-invalid-boz",
    "-fno-range-check",
    "-finit-local-zero",
    "-fno-aggressive-loop-optimizations",
]
#: These follow the user's flags. A line length of theirs is applied beforehand, since rewritten lines are longer.
_LAST = ["-ffixed-line-length-none", "-ffree-line-length-none", "-fdiagnostics-plain-output"]
#: Line tables, and a frame for each call, so that a crash can be traced. With DWARF 5 addr2line misnames files.
TRACEABLE = ["-gdwarf-4", "-g1", "-fno-optimize-sibling-calls"]
_STRUCTURE = re.compile(r"\b(?:structure|record)\s*/|\b(?:type|class)\s*\(|%fill")
#: -fdec makes intrinsics of names such as BMOD, which would hide a routine's own functions.
_DEC_INTRINSIC = re.compile(
    r"\b(?:function|subroutine)\s+(?:b|ii?|ji?|ki?)?"
    r"(?:(?<=[bijk])(?:abs|mod|not|i?and|i?e?or|btest|i?bclr|i?bits|i?bset|i?shftc?|mvbits)|float[ijk])\b"
)
_MISSING_MODULE = re.compile(r"Cannot open module file '(\w+)\.mod'")


@dataclass
class FortranCompiler:
    folder: Path
    #: The user's, which prevail over ours.
    flags: Sequence[str]
    is_gnu: bool
    #: All of the routine's code, in lower case.
    code: str

    def compile(self, unit: Unit, stem: str, written: Listing) -> list[str]:
        """Leave ``stem``.o in the folder, and return warnings. Messages quote the lines as they are ``written``."""
        failures, warnings = [], list[str]()
        for source, dialect in self._attempts(unit):
            file = self.folder / f"{stem}.{'f90' if source.is_free else 'f'}"
            command = [*compiler("FC"), "-O2", "-fPIC", *dialect, f"-I{unit.path.parent}", *self.flags]
            command += [*_LAST * self.is_gnu, file.name]
            if self.is_gnu:
                self._repair(source, file, command)
                warnings = self._differences(source, file, command)
            file.write_text(written.text(source.texts(), unit.lines), encoding="utf-8")
            done = call([*command, "-c", "-w"], self.folder)
            if not done.returncode:
                return warnings + differences.seeded_draws(source, file.with_suffix(".o").read_bytes())
            failures.append(done.stderr)
        raise compile_error(max(failures, key=lambda output: _progress(output, written)), written)

    def finish(self) -> None:
        """Add the start-up code. A routine that keeps to the standard needs none, so a failure is no error."""
        if self.is_gnu and (code := start_up_code(self.folder)):
            (self.folder / "start.f90").write_text(code, encoding="utf-8")
            call([*compiler("FC"), "-fPIC", "-ffree-line-length-none", "-c", "start.f90"], self.folder)

    def _attempts(self, unit: Unit) -> Iterator[tuple[Source, list[str]]]:
        """Yield the readings of a unit that differ, the likeliest first, each with our flags for it."""
        own = [*_LEGACY, *TRACEABLE, *["-fno-dec-intrinsic-ints"] * bool(_DEC_INTRINSIC.search(self.code))]
        # DEC's a.b for a%b makes a.dot.b ambiguous, so it is on only for a source that fails without it.
        dialects = [[*own, "-fno-dec-structure"], *[own] * bool(_STRUCTURE.search(self.code))] if self.is_gnu else [[]]
        flags = " ".join(self.flags)
        stated = re.findall(r"-f(free|fixed)-form", flags)
        forms = [form for form in unit.forms() if not stated or form.startswith(stated[-1])]
        columns = next(map(int, reversed(re.findall(r"-ffixed-line-length-(\d+)", flags))), None)
        seen = []
        for form, dialect in itertools.product(forms, dialects):
            source = Source(unit.lines, form, columns)
            if (reading := (source.is_free, source.texts(), dialect)) not in seen:
                seen.append(reading)
                yield source, dialect

    def _repair(self, source: Source, file: Path, command: list[str]) -> None:
        """Rewrite what the compiler rejects until nothing more can be done."""
        tried = set[tuple[Statement, Repair, tuple[str, ...]]]()
        while True:
            file.write_text("\n".join(source.texts()) + "\n", encoding="utf-8")
            output = call([*command, "-fsyntax-only", "-fmax-errors=0"], self.folder).stderr
            found = [diagnostic for diagnostic in diagnostics(output) if diagnostic.file == file.name]
            count = len(tried)
            for diagnostic in found:
                statement = source.at(diagnostic.number - 1)
                remedy = find_repair(diagnostic.message) if diagnostic.is_error else None
                if statement and remedy and (statement, *remedy) not in tried:
                    tried.add((statement, *remedy))
                    remedy[0](source, statement, *remedy[1])
            if not self._supply_module(output) and len(tried) == count:
                return

    def _differences(self, source: Source, file: Path, command: list[str]) -> list[str]:
        """Return warnings about the lines that both compilers accept. Some of those are rewritten."""
        command = [word for word in command if word != "-w"]
        output = call([*command, "-fsyntax-only", "-pedantic", "-Wintrinsic-shadow"], self.folder).stderr
        remarks = [found for found in diagnostics(output) if found.file == file.name]
        return list(differences.reconcile(source, remarks, self.code))

    def _supply_module(self, output: str) -> bool:
        """Compile a module that the compiler missed, if it is one of ours."""
        missing = _MISSING_MODULE.search(output)
        name = missing[1] if missing else ""
        if not (path := RUNTIME / "modules" / f"{name}.f90").is_file() or (self.folder / f"{name}.o").exists():
            return False
        kinds = [flag for flag in self.flags if flag.startswith("-fdefault-")]
        while (done := call([*compiler("FC"), "-O2", "-fPIC", *kinds, "-c", path], self.folder)).returncode:
            if not self._supply_module(done.stderr):
                raise InputError(f"our module {name.upper()} does not compile: {first_error(done.stderr)}")
        return True


def _progress(output: str, listing: Listing) -> int:
    """Return how far an attempt got before its first error; the right source form gets furthest."""
    rows = {(line.path, line.number): row for row, line in enumerate(listing.lines)}
    lines = [listing.line(found.file, found.number) for found in diagnostics(output) if found.is_error]
    lines.append(culprit(output, listing))
    return min((rows[line.path, line.number] for line in lines if line), default=-1)
