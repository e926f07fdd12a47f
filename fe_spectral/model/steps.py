"""Load histories: steps in which each component is under strain or stress control."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError, located
from fe_spectral.base.validation import Positive, check_fields, checked, known_keys
from fe_spectral.physics.voigt import COMPONENTS

_MIRRORED = {"yx": "xy", "zx": "xz", "zy": "yz"}


@dataclass(kw_only=True)
class Step:
    """Totals to be reached linearly by the end of the step; shear strains are tensor components.

    A component that is not named keeps its control and value, and so does the temperature. ``eigenstrain`` is the
    factor on the materials' eigenstrains; unless told otherwise it rises to 1 over the first step.

    >>> Step(strain={"xx": 0.01}, stress={"yy": 0, "zz": 0}, increments=20).stress
    {'yy': 0.0, 'zz': 0.0}
    """

    strain: dict[str, float] = field(default_factory=dict)
    stress: dict[str, float] = field(default_factory=dict)
    increments: Annotated[int, msgspec.Meta(ge=1, le=10_000_000)] = 1
    time: Positive = 1.0
    temperature: float | None = None
    eigenstrain: float | None = None

    def __post_init__(self) -> None:
        for key in ("strain", "stress"):
            table = checked(key, getattr(self, key), dict[str, object])
            with located(key):
                for name in _MIRRORED.keys() & {name.lower() for name in table}:
                    raise InputError(f"unknown key '{name}'; did you mean '{_MIRRORED[name]}'?")
                table = known_keys(table, COMPONENTS)
            setattr(self, key, {name: checked(f"{key}.{name}", value, float) for name, value in table.items()})
        check_fields(self)
        if both := [name for name in self.strain if name in self.stress]:
            raise InputError(f"{', '.join(both)} is under both strain and stress control; keep one")


@dataclass(frozen=True)
class Load:
    """What is prescribed at one instant."""

    #: Tensor strain, or stress where ``free`` is set.
    values: Array = field(default_factory=lambda: np.zeros(len(COMPONENTS)))
    #: The components under stress control, whose mean strain is unknown.
    free: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(len(COMPONENTS), bool))
    temperature: float = 0.0
    eigenstrain: float = 0.0

    @classmethod
    def at_rest(cls, components: int, temperature: float) -> "Load":
        """Return no load, with every component held."""
        return cls(np.zeros(components), np.zeros(components, bool), temperature)

    def plain(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Load":
        return cls(
            np.array(plain["values"], float), np.array(plain["free"], bool), plain["temperature"], plain["eigenstrain"]
        )

    @property
    def carries_stress(self) -> bool:
        return bool(self.values[self.free].any())

    def towards(self, end: "Load", fraction: float) -> "Load":
        """Return the load a fraction of the way to ``end``, which has the same controls."""
        if fraction == 1:
            return end
        return Load(
            self.values + fraction * (end.values - self.values),
            end.free,
            self.temperature + fraction * (end.temperature - self.temperature),
            self.eigenstrain + fraction * (end.eigenstrain - self.eigenstrain),
        )


def ramp(
    step: Step, number: int, before: Load, strain: Array, stress: Array, components: Sequence[str] = COMPONENTS
) -> tuple[Load, Load]:
    """Return the loads at the start and the end of step ``number``, counted from 1.

    A component that changes control starts from the mean ``strain`` or ``stress`` that the cell has reached.
    """
    free = np.array(
        [name in step.stress or (was and name not in step.strain) for name, was in zip(components, before.free)]
    )
    first = np.where(free == before.free, before.values, np.where(free, stress, strain))
    last = np.array([step.strain.get(name, step.stress.get(name, kept)) for name, kept in zip(components, first)])
    temperature = before.temperature if step.temperature is None else step.temperature
    factor = step.eigenstrain if step.eigenstrain is not None else 1.0 if number == 1 else before.eigenstrain
    return Load(first, free, before.temperature, before.eigenstrain), Load(last, free, temperature, factor)
