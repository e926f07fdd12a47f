"""One side of a comparison, in a process of its own so that its time and memory are its own."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fe_spectral.extend import cli, located, options

HELP = "solve one side of a comparison"


def add_arguments(parser: ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument("out", type=Path)
    parser.add_argument("backend")
    parser.add_argument("factor", type=int)


def main(arguments: Namespace) -> int:
    from fe_spectral import Output, solve

    case = options.read_case(arguments)
    output = case.output if case.output.fields and arguments.factor == 1 else Output(every=10**9)
    cell = case.cell.subdivided(arguments.factor)
    with located(arguments.case):
        solve(
            cell,
            case.materials,
            case.steps,
            case.settings,
            out=arguments.out,
            output=output,
            backend=arguments.backend,
            overwrite=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(cli.main(["side", *sys.argv[1:]], sys.modules[__name__]))
