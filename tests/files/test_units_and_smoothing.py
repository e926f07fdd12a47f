"""Units of length and smoothing, against SciPy."""

import numpy as np
import pytest
from scipy import constants
from scipy.ndimage import gaussian_filter

from savers import load, tiff

METRES = {
    "pm": constants.pico,
    "Å": constants.angstrom,
    "nm": constants.nano,
    "µm": constants.micron,
    "mm": constants.milli,
    "cm": constants.centi,
    "dm": constants.deci,
    "km": constants.kilo,
    "thou": constants.mil,
    "in": constants.inch,
    "ft": constants.foot,
}


@pytest.mark.parametrize("unit", METRES)
def test_each_unit_of_length_has_its_size(unit, tmp_path):
    sizes = {"X": 1, "XUnit": "m", "Y": 1, "YUnit": "m", "Z": 2 / METRES[unit], "ZUnit": unit}
    metadata = {"axes": "ZYX", **{f"PhysicalSize{key}": value for key, value in sizes.items()}}
    tiff(tmp_path / "a.tif", ome=True, metadata=metadata)
    assert load(tmp_path, "a.tif").spacing == pytest.approx((1, 1, 2))


@pytest.mark.parametrize("sigma", [0.8, 2.0])
def test_a_crop_is_smoothed_as_part_of_the_whole_image(sigma, tmp_path):
    grey = np.random.default_rng(0).normal(size=(30, 28, 26))
    np.save(tmp_path / "grey.npy", grey)
    cell = load(tmp_path, "grey.npy", smooth=sigma, threshold=0.0, crop=[[10, 20], [2, 15], [12, 26]])
    assert np.array_equal(cell.phases, gaussian_filter(grey, sigma)[10:20, 2:15, 12:] > 0)
