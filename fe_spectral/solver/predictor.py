"""The first iterate of an attempt: the last change carried on, with the prescribed strains."""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.elements.base import Element
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.model.turning import polar
from fe_spectral.solver.control import Control


def predict(element: Element, control: Control, now: Array, before: Array, ratio: float, out: Array) -> None:
    """Write now + ratio (now - before), with the control's coordinates for a head."""
    last, earlier = (control.coordinates(element.mean(vector)) for vector in (now, before))
    head = np.where(control.free, last + ratio * (last - earlier), control.values)
    if element.physics.finite:
        _turned_sum(element, polar(control.gradient(head))[0], [(1 + ratio, now), (-ratio, before)], out)
    elif ratio:
        Vectors(element.grid).extrapolate(out, ratio, now, before)
    else:
        Vectors(element.grid).assign(out, 1.0, now)
    element.mean(out)[:] = head


def _turned_sum(element: Element, rotation: Array, terms: list[tuple[float, Array]], out: Array) -> None:
    """Add the fluctuations in axes that turn with the cell, so that a rigid rotation starts from its solution."""
    total = element.by_class(out)
    total.fill(0.0)
    for weight, vector in terms:
        if weight:
            turn = weight * rotation @ polar(element.mean(vector))[0].T
            total += np.einsum("pqij,qjn->pin", element.reflections.on_classes(turn), element.by_class(vector))
