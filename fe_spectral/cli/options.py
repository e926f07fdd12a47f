"""Arguments that several commands share."""

import dataclasses
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from fe_spectral.base.errors import InputError, located

if TYPE_CHECKING:
    from fe_spectral.io.case.case_file import Case


def add_case(parser: ArgumentParser, threads: bool = True) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml", help="the case file")
    parser.set_defaults(threads=None)
    if threads:
        parser.add_argument("--threads", type=int, metavar="N", help="threads to use (default: all cores)")


def add_accuracy(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--accuracy", type=float, metavar="E", help="stop at this estimated relative error of the matrix, such as 1e-3"
    )


def add_overwrite(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def read_case(arguments: Namespace, steps: bool = True, physics: str = "mechanics") -> "Case":
    """Load the case file, insist on materials and, if asked, on steps, and apply --threads."""
    from fe_spectral.base.validation import checked
    from fe_spectral.io.case.case_file import load_case
    from fe_spectral.model.settings import MatrixAccuracy

    if vars(arguments).get("accuracy") is not None:
        checked("--accuracy", arguments.accuracy, MatrixAccuracy)
    case = load_case(arguments.case, physics=physics)
    for table, missing in (
        ("material", not (case.materials or case.conductivities)),
        ("step", steps and not case.steps),
    ):
        if missing:
            raise InputError(f"{arguments.case}: missing table [[{table}]]")
    if arguments.threads is not None:
        with located("--threads"):
            case.settings = dataclasses.replace(case.settings, threads=arguments.threads)
    return case
