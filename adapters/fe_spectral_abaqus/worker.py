"""One host process with a user's routine in it, and the memory shared with it."""

import mmap
import os
import re
import select
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fe_spectral.errors import InputError, MaterialError, StateOverrun
from fe_spectral.materials.base import Clock, Points

CAPACITY = 4096
ENERGIES = ("SSE", "SPD", "SCD")
#: ``struct header`` of runtime/host.c.
_HEADER = np.dtype(
    [(name, "f8") for name in ("capacity", "ntens", "nstatv", "nprops", "count", "lop")]
    + [("clock", "f8", 7), ("celent", "f8"), ("free_strain", "f8", (2, 6))]
    + [(name, "f8") for name in ("pnewdt", "overrun", "has_externaldb", "point", "calls")]
    + [("reason", "S1024")]
)
_ABAQUS_UTILITY = re.compile(r"get\w+|sma\w+|mutex\w+|set\w*table\w*|query\w+|pos[a-z]*fil|dbfil\w*|stdb_\w+|xplb_\w+")


@dataclass(frozen=True)
class Setup:
    """What all the processes of one material have in common."""

    host: Path
    library: Path
    symbol: str
    cmname: str
    props: list[float]
    nstatv: int
    ntens: int
    timeout: float


class Worker:
    def __init__(self, setup: Setup, folder: Path, job: str, stem: str) -> None:
        """Start the process in ``folder``, with the log files ``stem``.dat, .msg and .log."""
        self._setup, self._logs = setup, [folder / f"{stem}.{suffix}" for suffix in ("dat", "msg", "log")]
        widths = {
            "stress": 6,
            "statev": setup.nstatv + len(ENERGIES),
            "ddsdde": 36,
            "stran": 6,
            "dstran": 6,
            "places": 5,
        }
        size = _HEADER.itemsize + 8 * (len(setup.props) + CAPACITY * sum(widths.values()))
        with open(os.memfd_create("umat"), "r+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile() as file:
            file.truncate(size)
            memory = mmap.mmap(file.fileno(), size)
            self._header = np.frombuffer(memory, _HEADER, 1)[0]
            ends = np.cumsum([len(setup.props), *(CAPACITY * width for width in widths.values())])
            props, *arrays = np.split(np.frombuffer(memory, offset=_HEADER.itemsize), ends[:-1])
            self._arrays = {name: array.reshape(CAPACITY, -1) for name, array in zip(widths, arrays)}
            props[:] = setup.props
            for name, value in zip(_HEADER.names or (), (CAPACITY, setup.ntens, setup.nstatv, len(props))):
                self._header[name] = value
            (orders, self._orders), (self._answers, answers) = os.pipe(), os.pipe()
            handles = file.fileno(), orders, answers
            cmname = setup.cmname.ljust(80)
            command = [setup.host, *map(str, handles), setup.library, setup.symbol, cmname, folder, job, *self._logs]
            with self._logs[2].open("ab") as log:
                self._process = subprocess.Popen(
                    command,  # type: ignore[arg-type]
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=handles,
                    start_new_session=True,  # Ctrl-C is for the solver to act on
                    env={key: value for key, value in os.environ.items() if key != "LD_BIND_NOW"}
                    | {"OPENBLAS_NUM_THREADS": "1"},
                )
        os.close(orders)
        os.close(answers)
        self._busy = False
        try:
            self._order(b"L")
        except MaterialError as error:
            self.close()
            raise InputError(f"the library cannot be loaded: {error}") from None

    @property
    def has_externaldb(self) -> bool:
        return bool(self._header["has_externaldb"])

    @property
    def idle(self) -> bool:
        return not self._busy and self._process.poll() is None

    def _set_clock(self, clock: Clock) -> None:
        self._header["clock"] = *clock.time, clock.dtime, clock.temp, clock.dtemp, clock.kstep, clock.kinc

    def externaldb(self, lop: int, clock: Clock) -> None:
        if self.has_externaldb:
            self._header["lop"] = lop
            self._set_clock(clock)
            self._order(b"E")

    def run(self, order: bytes, points: Points) -> None:
        """Call UMAT (``U``) or SDVINI (``S``) on each point."""
        header, arrays, (noel, npt, coords) = self._header, self._arrays, points.places
        self._set_clock(points.clock)
        header["celent"], header["free_strain"], header["pnewdt"] = points.celent, points.free_strain, points.pnewdt
        for start in range(0, len(points), CAPACITY):
            count = header["count"] = min(CAPACITY, len(points) - start)
            rows, places = slice(start, start + count), arrays["places"][:count]
            for name in ("stress", "statev", "stran", "dstran"):
                arrays[name][:count] = getattr(points, name)[rows]
            places[:, 0], places[:, 1], places[:, 2:] = noel[rows], npt[rows], coords[rows]
            self._order(order, start)
            points.stress[rows], points.statev[rows] = arrays["stress"][:count], arrays["statev"][:count]
            points.ddsdde[rows] = arrays["ddsdde"][:count].reshape(-1, 6, 6)
        points.pnewdt = float(header["pnewdt"])

    def _order(self, order: bytes, first: int = 0) -> None:
        header, waited, calls, answers = self._header, 0.0, None, select.poll()
        answers.register(self._answers)
        header["point"], self._busy = -1, True
        with suppress(BrokenPipeError):
            os.write(self._orders, order)
        while not answers.poll(250):
            waited, calls = (waited + 0.25 if calls == header["calls"] else 0.0), header["calls"]
            if waited > self._setup.timeout:
                self._process.kill()
                header["reason"] = (
                    f"one call did not return within {self._setup.timeout:g} s (the key timeout)".encode()
                )
        if not os.read(self._answers, 1):
            raise self._failure(None if header["point"] < 0 else first + int(header["point"]))
        self._busy = False

    def _failure(self, point: int | None) -> Exception:
        status, reason = self._process.wait(), self._header["reason"].decode(errors="replace").strip()
        if self._header["overrun"]:
            return StateOverrun(reason, point, int(self._header["overrun"]))
        dat, msg, log = map(_last_lines, self._logs)
        if missing := re.search(r"undefined symbol: (\w+)", " ".join(log)):
            name = missing[1].rstrip("_")
            if _ABAQUS_UTILITY.fullmatch(name):
                return MaterialError(
                    f"it called the Abaqus utility {name.upper()}, which fe-spectral does not have", point
                )
            advice = "add the file that holds it to source; for LAPACK, install liblapack-dev"
            return InputError(f"the routine calls {name.upper()} ({missing[1]}), which nothing defines: {advice}")
        if not reason and status < 0:
            reason = f"it was ended by the signal {signal.Signals(-status).name} ({signal.strsignal(-status)})"
        errors = [line for line in log if re.search(r"error|^At line|what\(\)|STOP", line)]
        last = errors[:2] or msg[-1:] or dat[-1:] or log[-1:]
        words = f"; its last output: {' '.join(last)[:300]}" if last and "STDB" not in reason else ""
        return MaterialError((reason or f"it ended its process with status {status} (STOP or exit)") + words, point)

    def close(self) -> None:
        idle = self.idle
        os.close(self._orders)  # an idle host takes this as its cue to flush its files and leave
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5 if idle else 0)
        self._process.kill()
        self._process.wait()
        os.close(self._answers)
        for path in self._logs:
            with suppress(OSError):
                if not path.stat().st_size:
                    path.unlink()


def _last_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - 4000))
            return [
                " ".join(line.split()) for line in file.read().decode(errors="replace").splitlines() if line.strip()
            ]
    except OSError:
        return []
