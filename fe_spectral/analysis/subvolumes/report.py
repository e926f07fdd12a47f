"""A study of sub-cells as a table, and as plain data."""

import math
from typing import Any

import numpy as np

from fe_spectral.analysis.subvolumes.study import KINDS, Sample, Size, Subvolumes
from fe_spectral.base.arrays import Array
from fe_spectral.model.boundary import AXES, Boundary

FORMAT_VERSION = 1
#: An entry below this part of the greatest is too small to take a percentage of.
_NEGLIGIBLE = 1e-4
_LEGEND = (
    "  empty: sub-cells without solid; broken: others, whose solid does not span every axis. Both count in the means."
)


def table(study: Subvolumes, symbol: str) -> str:
    lines = [f'Sub-cells with element "{study.cell.element}": mean and standard deviation of the diagonal of {symbol}']
    for boundary, sizes in study.sizes.items():
        lines += [
            "",
            f"Faces: {boundary.described(study.cell.planar)}",
            f"  {'voxels':16}{'cells':>6}{'empty':>6}{'broken':>7}" + "".join(f"{c:>12}" for c in study.components),
        ]
        for size in sizes:
            lines += _rows(study, size)
    return "\n".join([*lines, _LEGEND, "", *_summary(study)])


def _numbers(matrix: Array) -> str:
    return "".join(f"{'-':>12}" if math.isnan(value) else f"{value:12.5g}" for value in matrix.diagonal())


def _rows(study: Subvolumes, size: Size) -> list[str]:
    empty = sum(not sample.solid_fraction for sample in size.samples)
    broken = sum(not sample.spans.all() for sample in size.samples) - empty
    voxels = " x ".join(map(str, size.shape[: study.axes]))
    rows = [f"  {voxels:16}{len(size.samples):6}{empty:6}{broken:7}{_numbers(size.mean)}"]
    if len(size.samples) > 1:
        rows.append(f"{'+-':>37}{_numbers(size.deviation)}")
    return rows + [
        f"    failed in voxels {_ranges(sample)}: {sample.failure}" for sample in size.samples if sample.failure
    ]


def _ranges(sample: Sample) -> list[list[int]]:
    return [[along.start, along.stop] for along in sample.box]


def _summary(study: Subvolumes) -> list[str]:
    """Each figure is a part of the whole cell's entry between mirrors. A cell that is large enough has small ones."""
    periodic, mirror, held = (study.sizes[Boundary.of(word, study.cell.planar)] for word in KINDS)
    whole = mirror[-1].mean
    scale = np.where(whole > _NEGLIGIBLE * whole.max(), whole, np.nan)
    differences = {
        "periodic faces": periodic[-1].mean - whole,
        "displacement faces": held[-1].mean - whole,
        "mean of the largest sub-cells": mirror[-2].mean - whole,
        "their standard deviation": mirror[-2].deviation,
    }
    return [
        "Against the whole cell with mirror faces, in %",
        *(f"  {name:35}{_percentages(difference / scale)}" for name, difference in differences.items()),
    ]


def _percentages(ratios: Array) -> str:
    return "".join(f"{'-':>12}" if math.isnan(value) else f"{100 * value:z12.1f}" for value in ratios.diagonal())


def plain(study: Subvolumes) -> dict[str, Any]:
    def known(matrix: Array) -> list[list[float]] | None:
        return None if np.isnan(matrix).any() else matrix.tolist()

    def of_sample(sample: Sample) -> dict[str, Any]:
        return {
            "box": _ranges(sample),
            "solid_fraction": sample.solid_fraction,
            "spans": dict(zip(AXES, sample.spans.tolist())),
            "matrix": known(sample.matrix),
            "failure": sample.failure,
            "warnings": sample.warnings,
        }

    def of_size(size: Size) -> dict[str, Any]:
        return {
            "shape": size.shape,
            "size": [count * h for count, h in zip(size.shape, study.cell.spacing)],
            "mean": known(size.mean),
            "deviation": known(size.deviation),
            "cells": list(map(of_sample, size.samples)),
        }

    return {
        "format_version": FORMAT_VERSION,
        "status": "failed" if study.failed else "solved",
        "element": study.cell.element,
        "components": list(study.components),
        "faces": [
            {"boundary": boundary._asdict(), "sizes": list(map(of_size, sizes))}
            for boundary, sizes in study.sizes.items()
        ],
    }
