"""The `fe-spectral` command: thin wrappers over the library.

A command is a module with ``HELP``, ``add_arguments(parser)`` and ``main(arguments) -> int``. It imports what is
heavy inside ``main``, so that help and input errors come at once.
"""

import argparse
import logging
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import FrameType
from typing import Any

from fe_spectral import __version__, plugins
from fe_spectral.errors import IncrementError, InputError, MaterialError

BUILT_IN = {
    "run": "run",
    "info": "info",
    "stiffness": "stiffness",
    "plot": "plot",
    "check-material": "check_material",
}


def _command(name: str) -> Any:
    return import_module(f"{__name__}.{BUILT_IN[name]}") if name in BUILT_IN else plugins.load("commands", name)


def _parser(wanted: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fe-spectral",
        description="Solve a periodic voxel cell with FFTs.",
        epilog="Exit status: 0 solved, 2 bad input, 3 an increment failed, 4 results could not be written.",
    )
    parser.add_argument("--version", action="version", version=f"fe-spectral {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    known = list(BUILT_IN) if wanted in BUILT_IN else [*BUILT_IN, *plugins.names("commands")]
    for name in [wanted] if wanted in known else known:
        module = _command(name)
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(main=module.main)
    return parser


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt(number)


def _fail(status: int, message: object) -> int:
    logging.getLogger("fe_spectral").error("error: %s", message)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    log, handler = logging.getLogger("fe_spectral"), logging.StreamHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        arguments = _parser(words[0] if words else None).parse_args(words)
        return arguments.main(arguments)
    except InputError as error:
        return _fail(2, error)
    except (IncrementError, MaterialError) as error:
        return _fail(3, error)
    except MemoryError:
        return _fail(2, "the job does not fit in memory; crop the cell or use more ranks")
    except OSError as error:
        return _fail(4, f"{error.filename}: {error.strerror}" if error.filename else error)
    except KeyboardInterrupt as stop:
        return _fail(128 + (stop.args[0] if stop.args else signal.SIGINT), "interrupted")
    finally:
        signal.signal(signal.SIGTERM, previous)
        log.removeHandler(handler)
        log.setLevel(level)
