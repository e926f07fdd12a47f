"""The `[solver]` and `[output]` tables."""

from dataclasses import dataclass
from typing import Annotated, Final, Literal

import msgspec

from fe_spectral.base.validation import Count, Positive, check_fields

Fraction = Annotated[float, msgspec.Meta(gt=0, lt=1)]
#: The relative error of an effective matrix at which its solves may stop.
MatrixAccuracy = Annotated[float, msgspec.Meta(ge=1e-10, le=0.1)]
AUTO: Final = "auto"
GREEN: Final = "green"
MULTIGRID: Final = "multigrid"


@dataclass(kw_only=True)
class Settings:
    """How increments are solved. The defaults need no tuning.

    ``method`` is "newton-cg" (inexact Newton with line search, extrapolated start and cutbacks), "paper"
    (Algorithm 1 of Zeman et al.) or "basic" (the same with the Moulinec-Suquet scheme as its linear solver).
    """

    #: The bound on |G stress| / |stress| for every method, and about the relative error of the mean stress and strain.
    tolerance: Fraction = 1e-6
    method: Literal["newton-cg", "paper", "basic"] = "newton-cg"
    #: "paper" and "basic" only: the bounds on |strain update| / |mean strain| and on the linear solver's residual.
    newton_tolerance: Fraction = 1e-6
    linear_tolerance: Fraction = 1e-8
    #: "basic" only: the reference medium is this times the identity. By default it follows the tangents.
    reference_modulus: Positive | None = None
    max_iterations: Count = 100
    max_linear_iterations: Count = 20_000
    #: An increment may be halved this many times.
    max_cutbacks: Annotated[int, msgspec.Meta(ge=0, le=40)] = 10
    #: Of the Krylov iterations; the residual is always double. "auto" is "mixed" on all but small cells.
    precision: Literal["auto", "mixed", "double"] = "auto"
    #: "auto" takes multigrid for large cells of full ``linear`` bricks with pores or a high contrast, if it is faster.
    preconditioner: Literal["auto", "green", "multigrid"] = "auto"
    threads: Annotated[int, msgspec.Meta(ge=1, le=1024)] | None = None

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(kw_only=True)
class Output:
    """What is written beside the tables."""

    #: False writes no VTK and no checkpoint.
    fields: bool = True
    #: Fields are written for every n-th increment, and for the last one.
    every: Count = 1

    def __post_init__(self) -> None:
        check_fields(self)
