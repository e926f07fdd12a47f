"""Seeded cells with pores, and what the solver says of them."""

import re

import numpy as np
from scipy import ndimage

import fe_spectral as fs


def porous(shape, porosity, seed=0, grain=1.0):
    """Return pores (0) in a solid of two phases. It has islands, and pieces that hang by an edge or a corner."""
    pores, phases = (
        ndimage.gaussian_filter(field, grain, mode="wrap")
        for field in np.random.default_rng(seed).standard_normal((2, *shape))
    )
    return np.where(pores < np.quantile(pores, porosity), 0, 1 + (phases > 0))


def solids(contrast=10.0, pores=0.0):
    moduli = enumerate((pores, 1.0, contrast))
    return {label: fs.Elastic(young=young, poisson=0.3) if young else fs.Void() for label, young in moduli}


def with_iterations(function, *arguments, **keys):
    """Return an effective matrix's result, and the linear iterations of each load."""
    lines = []
    result = function(*arguments, progress=lines.append, **keys)
    return result, [int(re.search(r"(\d+) iterations", line)[1]) for line in lines]
