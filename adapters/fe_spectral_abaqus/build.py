"""From a user's source files to a shared library, and the host program that loads it."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path

from fe_spectral.errors import InputError
from fe_spectral.io.text import read_text
from fe_spectral_abaqus import fortran
from fe_spectral_abaqus.fortran import FREE, RUNTIME, Unit
from fe_spectral_abaqus.toolchain import cached, call, compiler, first_error, version, words_of

log = logging.getLogger("fe_spectral")
_C_FAMILY = {".c": "CC", ".cc": "CXX", ".cpp": "CXX", ".cxx": "CXX", ".c++": "CXX", ".C": "CXX"}
#: What routines written for Intel's compiler and for Fortran 77 take for granted.
_LEGACY = [
    "-std=legacy",
    "-fdec",
    "-fallow-argument-mismatch",
    "-fallow-invalid-boz",
    "-fno-range-check",
    "-finit-local-zero",
    "-fno-aggressive-loop-optimizations",
    "-ffixed-line-length-none",
    "-ffree-line-length-none",
    "-w",
    "-fdiagnostics-plain-output",
]
_SYMBOLS = (rb"umat_", rb"umat", rb"UMAT", rb"umat__", rb"__\w+_MOD_umat", rb"_Z[45](?:umat_?|UMAT)[PR]\w+")


def _language(path: Path) -> str | None:
    return _C_FAMILY.get(path.suffix) or _C_FAMILY.get(path.suffix.lower())


class Routine:
    """A UMAT's files: Fortran, C and C++ sources in any mix, or one ready shared library."""

    def __init__(self, paths: Sequence[Path], flags: Sequence[str]) -> None:
        self.paths, self._flags = [path.absolute() for path in paths], list(flags)
        ready = [path for path in self.paths if re.search(r"\.(so(\.\d+)*|dylib)$", path.name)]
        if ready and len(paths) > 1:
            raise InputError(f"{ready[0].name} is a ready library, and must be the only source")
        for path in self.paths:
            if path.suffix.lower() in (".dll", ".obj", ".o", ".a", ".lib") or not path.is_file():
                raise InputError(f"{path.name} is neither source code nor a shared library (.so)")
        self._ready = ready[0] if ready else None
        self._c_files = [path for path in self.paths if _language(path)]
        self._units = [] if ready else fortran.compilation_units([path for path in self.paths if not _language(path)])
        c_code = [re.sub(r"//.*|/\*(?s:.*?)\*/", "", read_text(path)).lower() for path in self._c_files]
        self._code = "\n".join([*(unit.statements() for unit in self._units), *c_code])

    def digest(self) -> str:
        """Changes with the sources and their flags, but not with their place or the compiler."""
        texts = [line.text for unit in self._units for line in unit.lines] + list(map(read_text, self._c_files))
        content = self._ready.read_bytes() if self._ready else repr(texts).encode()
        return hashlib.sha256(content + repr(self._flags).encode()).hexdigest()[:16]

    def mentions(self, name: str) -> bool:
        return name.encode() in self._ready.read_bytes() if self._ready else name in self._code

    @property
    def has_static_data(self) -> bool:
        """Whether anything may outlive a call. Of a ready library that cannot be known."""
        declared = r"^[\s\d]*(common|save|module)\b|,\s*save\b|\bstatic\s+(?!const|inline)[^(;=]*[;=]"
        c_global = r"^(double|float|int|long|bool|std::)[^(\n]*;"
        if self._ready or re.search(f"{declared}|{c_global}", self._code, re.MULTILINE):
            return True
        # A variable with an initial value is saved too, which matters only if it is also assigned to.
        initialised = re.findall(r"^[ \t]*data\b(.*)|^(?!.*\bparameter\b).*::(.*=.*)", self._code, re.MULTILINE)
        assigned = re.findall(
            r"^(?:[ \t\d]*|[ \t\d]*if\b.*\)\s*)([a-z]\w*)\s*(?:\(.*\))?\s*=[^=]", self._code, re.MULTILINE
        )
        return bool(set(re.findall(r"\b[a-z]\w*", " ".join(map("".join, initialised)))) & set(assigned))

    @property
    def links_points(self) -> bool:
        """Whether static data may pass from one point to another: the code singles out elements, or keeps books."""
        compare = r"(\.(eq|ne|le|lt|gt|ge)\.|[=/!<>]=|[<>])"
        singles_out = rf"\bnoel\s*{compare}|{compare}\s*\*?noel\b|^(?!\s*(call|subroutine)\b).*\w[(\[]\s*\*?noel\b"
        return self.has_static_data and bool(re.search(rf"{singles_out}|\buexternaldb", self._code, re.MULTILINE))

    def library(self) -> tuple[Path, str]:
        """Return the shared library, built if need be, and the name of UMAT in it."""
        path = self._ready or self._build()
        content = path.read_bytes()
        for pattern in _SYMBOLS:
            if found := re.search(rb"\0(" + pattern + rb")\0", content):
                return path, found[1].decode()
        hint = "; a VUMAT is for Abaqus/Explicit and is not supported" if b"vumat" in content.lower() else ""
        raise InputError(
            f"the symbol umat_ is missing: {', '.join(p.name for p in self.paths)} defines no subroutine UMAT{hint}"
        )

    def _extra(self, variable: str) -> list[str]:
        return [*words_of(variable, os.environ.get(variable, "")), *self._flags]

    def _c_command(self, path: Path) -> list[str]:
        language = _language(path) or "CC"
        flags = self._extra("CFLAGS" if language == "CC" else "CXXFLAGS")
        return [*compiler(language), "-O2", "-fPIC", "-w", f"-I{RUNTIME}", *flags, str(path)]

    def _build(self) -> Path:
        languages = sorted({"FC" if not _language(path) else _language(path) or "" for path in self.paths})
        versions = [version(compiler(language)) for language in languages]
        texts = [unit.text(FREE) for unit in self._units] + [
            call([*self._c_command(path), "-E"]).stdout for path in self._c_files
        ]
        flags = [self._extra(variable) for variable in ("FFLAGS", "CFLAGS", "CXXFLAGS", "LDFLAGS")]
        method = [Path(file).read_bytes() for file in (__file__, fortran.__file__)]

        def build(folder: Path) -> None:
            log.info("compiling %s", ", ".join(path.name for path in self.paths))
            for number, unit in enumerate(self._units):
                self._compile_fortran(unit, folder, f"unit{number}", "GNU" in versions[-1])
            for number, path in enumerate(self._c_files):
                if (done := call([*self._c_command(path), "-c", "-o", f"c{number}.o"], folder)).returncode:
                    raise InputError(f"compile error: {first_error(done.stderr)}")
            objects = sorted(path.name for path in folder.glob("*.o"))
            link = [
                *compiler(languages[-1]),
                "-shared",
                "-o",
                "umat.so",
                *objects,
                "-Wl,-z,lazy,-Bsymbolic,--as-needed",
            ]
            link += [*self._extra("LDFLAGS"), *["-lstdc++"] * ("CXX" in languages), "-lm"]
            if call([*link, "-llapack", "-lblas"], folder).returncode and (done := call(link, folder)).returncode:
                raise InputError(f"link error: {first_error(done.stderr)}")

        return cached("umat.so", (versions, texts, flags, method), build)

    def _compile_fortran(self, unit: Unit, folder: Path, stem: str, gnu: bool) -> None:
        flags = [
            "-O2",
            "-fPIC",
            *_LEGACY * gnu,
            *["-cpp"] * unit.preprocessed,
            f"-I{unit.path.parent}",
            *self._extra("FFLAGS"),
        ]
        errors = []
        for form in unit.forms():
            file = folder / f"{stem}.{'f90' if form == FREE else 'f'}"
            file.write_text(unit.text(form), encoding="utf-8")
            done = call([*compiler("FC"), *flags, "-c", file.name], folder)
            if not done.returncode:
                return
            errors.append(done.stderr)
        message = first_error(errors[0])
        place = re.match(r"(.+?):(\d+):", message)
        lines = [
            line.text
            for line in unit.lines
            if place and (fortran.marker_name(line.path), str(line.number)) == place.groups()
        ]
        raise InputError(f"compile error: {message}" + "".join(f"\n    {text.strip()}" for text in lines[:1]))


def host_program() -> Path:
    """Return the program that runs routines. Without a Fortran compiler it leaves units 6 and 7 alone."""
    sources = [RUNTIME / "host.c", RUNTIME / "utilities.c"]
    try:
        command = compiler("FC")
    except InputError:
        command = []
    if command and "GNU" in version(command):
        sources.append(RUNTIME / "units.f90")
    else:
        command = compiler("CC")

    def build(folder: Path) -> None:
        done = call([*command, "-O2", "-rdynamic", "-pthread", "-o", "host", *sources, "-ldl", "-lm"], folder)
        if done.returncode:
            raise InputError(f"the program that hosts UMATs does not compile: {first_error(done.stderr)}")

    return cached("host", (version(command), [path.read_bytes() for path in (*sources, RUNTIME / "host.h")]), build)
