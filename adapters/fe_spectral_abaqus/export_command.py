"""`fe-spectral export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fe_spectral.extend import located, options

HELP = "write a case as an input deck for CalculiX or Abaqus"


def add_arguments(parser: ArgumentParser) -> None:
    options.add_case(parser, threads=False)
    parser.add_argument("--out", type=Path, metavar="DECK.inp", help="default: the case's name with .inp")
    parser.add_argument("--format", type=str.lower, choices=("calculix", "abaqus"), default="calculix")
    options.add_overwrite(parser)


def main(arguments: Namespace) -> int:
    from fe_spectral_abaqus.export import export_deck

    case = options.read_case(arguments)
    out = arguments.out or Path(f"{arguments.case.stem}.inp")
    with located(arguments.case):
        export_deck(out, case.cell, case.materials, case.steps, target=arguments.format, overwrite=arguments.overwrite)
    print(f"wrote {out}")
    return 0
