"""`fe-spectral info`."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import Any

from fe_spectral.errors import InputError, located

HELP = "print a cell's shape, labels, fractions and the memory that a solve needs"
_LISTED = 20


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a case file, an image, or a folder of slices")
    parser.add_argument("--array", help="which array of the image file")
    parser.add_argument("--shape", type=int, nargs="+", metavar="N", help="of a raw file: nx ny nz")
    parser.add_argument("--dtype", help="of a raw file, such as uint8")


def _by(values: Any) -> str:
    return " x ".join(f"{value:.8g}" for value in values)


def main(arguments: Namespace) -> int:
    import math

    from fe_spectral import capacity
    from fe_spectral.assignment import count_labels, distinct
    from fe_spectral.cell import ELEMENTS, whole_numbers
    from fe_spectral.io.case import load_case, read_tables
    from fe_spectral.io.cell_table import CellTable
    from fe_spectral.validation import call_with

    path, keys = (
        arguments.file,
        {key: value for key in ("array", "shape", "dtype") if (value := getattr(arguments, key))},
    )
    case = load_case(path) if path.suffix.lower() == ".toml" else None
    if case and keys:
        raise InputError(f"--{next(iter(keys))} is for an image; in a case file it is a key of [cell]")
    table = call_with(CellTable, read_tables(path)["cell"] if case else {"phases": path.absolute().name, **keys})
    image = table.image(path.absolute().parent)
    cell = case.cell if case else table.cell(image)
    voxels = math.prod(cell.shape)
    print(f"shape    {_by(cell.shape)} ({voxels:,} voxels)")
    print(f"size     {_by(cell.size)}\nspacing  {_by(cell.spacing)}")
    print(f"origin   {', '.join(f'{x:.8g}' for x in cell.origin)}")

    counts: Counter[int] = Counter()
    for block in image.blocks():
        with located(path):
            counts.update(dict(zip(*(part.tolist() for part in count_labels(whole_numbers(block))))))
    names = {label: " ".join(name for name, own in image.names.items() if label in own) for label in counts}
    print(f"labels   {len(counts)}, from {min(counts)} to {max(counts)}")
    for label, count in sorted(counts.most_common(_LISTED)):
        text = cell.label_text(label)
        print(f"  {text:>8}  {100 * count / voxels:7.3f} %  {count:>13,} voxels  {names.get(label, '')}".rstrip())
    if len(counts) > _LISTED:
        print(f"  (the {_LISTED} most frequent; {image.hint})")

    materials, fields = (distinct(case.materials), case.output.fields) if case else ([], True)
    proviso = "" if materials else ", if all phases are elastic"
    for element in [cell.element] if case else ELEMENTS[:2]:
        size = capacity.BASE_BYTES + voxels * capacity.bytes_per_voxel(
            cell.replace(element=element), materials, True, fields
        )
        print(f"memory   about {capacity.size_text(size)} with element {element}{proviso}")
    print(f"         this machine has {capacity.size_text(capacity.machine_memory())}")
    return 0
