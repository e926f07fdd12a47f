"""Which preconditioner a solve gets.

Green's is cheap, and its iterations do not grow with the grid but with the contrast. An iteration of multigrid costs
several of those, and does not feel pores. Where either may win, each is given a *budget* for a decade of the residual.
One that overruns it hands the solve to the other, which gets twice the budget.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fe_spectral.base import notes
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.grid.serial import Part
from fe_spectral.linalg.base import Correction, LinearTask
from fe_spectral.linalg.krylov import reachable
from fe_spectral.linalg.preconditioners.base import Preconditioner
from fe_spectral.linalg.preconditioners.green import Green
from fe_spectral.linalg.preconditioners.jacobi import with_jacobi_if_it_pays
from fe_spectral.model.cell import FULL_BRICKS
from fe_spectral.model.settings import AUTO, GREEN, MULTIGRID
from fe_spectral.physics.tangent import Tangent

if TYPE_CHECKING:
    from fe_spectral.elements.linear import LinearElement
    from fe_spectral.linalg.preconditioners.multigrid.cycle import Multigrid

#: Below this many voxels multigrid saves no time worth its compilation.
_MULTIGRID_FROM = 20_000
#: From this part of the cell on, pores are seldom closed, and Green's is not tried first.
_OPEN_PORES = 0.25
#: Without pores, multigrid is not tried below this ratio between the voxels' moduli.
_HIGH_CONTRAST = 50.0
#: What an iteration costs, and the first budget in that unit. A rough solve is given that of so many decades.
_COSTS = {GREEN: 1.0, MULTIGRID: 3.0}
_FIRST_BUDGET = 20.0
_FEWEST_DECADES = 2.0


class Choice:
    def __init__(self, element: SpectralElement, wanted: str = AUTO) -> None:
        self._element = element
        self._wanted = wanted
        self._name: str | None = None
        #: Infinite once the choice is final.
        self._budget = math.inf
        self._green: Preconditioner | None = None
        self._multigrid: Multigrid | None = None

    def _made_multigrid(self) -> "Multigrid":
        from fe_spectral.linalg.preconditioners.multigrid.cycle import Multigrid

        self._multigrid = self._multigrid or Multigrid(cast("LinearElement", self._element))
        return self._multigrid

    def current(self, tangent: Tangent, task: LinearTask) -> Preconditioner:
        if self._name is None:
            self._choose_first(tangent, task)
        if self._name == MULTIGRID:
            return self._made_multigrid()
        self._green = self._green or with_jacobi_if_it_pays(Green(self._element), self._element, tangent)
        return self._green

    def _choose_first(self, tangent: Tangent, task: LinearTask) -> None:
        element, grid = self._element, self._element.grid
        if self._wanted == GREEN or element.name not in FULL_BRICKS or task.method != "newton-cg":
            self._take(GREEN)
        elif grid.voxels < grid.total_voxels:
            self._take(GREEN, "multigrid does not run under MPI")
        elif self._wanted == MULTIGRID:
            self._take(MULTIGRID)
        elif grid.voxels < _MULTIGRID_FROM:
            self._take(GREEN)
        else:
            self._start_race(tangent)

    def _start_race(self, tangent: Tangent) -> None:
        porosity = np.count_nonzero(cast("LinearElement", self._element).void) / self._element.grid.voxels
        if len(tangent.index):  # its rows will do, and are far fewer than the voxels
            tangent = replace(tangent, index=np.arange(len(tangent.coefficients), dtype=np.int32))
        if porosity or tangent.contrast(self._element.grid) > _HIGH_CONTRAST:
            self._budget = _FIRST_BUDGET
        if _OPEN_PORES <= porosity < 1:
            self._budget *= 2
            self._take(MULTIGRID, f"{100 * porosity:.0f} % of the cell is pores")
        else:
            self._take(GREEN)

    def _take(self, name: str, reason: str = "") -> None:
        self._name = name
        notes.inform(f"preconditioner: {name} ({reason})" if reason else f"preconditioner: {name}")

    def allowance(self, tangent: Tangent, task: LinearTask) -> int:
        """Return how many iterations the current one may take for this task."""
        assert self._name
        decades = max(-math.log10(reachable(task.tolerance, tangent.dtype)), _FEWEST_DECADES)
        return int(min(task.max_iterations, decades * self._budget / _COSTS[self._name]))

    def hands_over(self, tangent: Tangent, task: LinearTask, correction: Correction) -> bool:
        """Take note of a solve within the ``allowance``, and return whether the other is to carry it on."""
        if correction.converged or math.isinf(self._budget):
            return False
        allowed = self.allowance(tangent, task)
        if not allowed <= correction.iterations < task.max_iterations:
            return False
        self._budget *= 2
        self._take(GREEN if self._name == MULTIGRID else MULTIGRID, f"{self._name} took over {allowed} iterations")
        return True

    @property
    def habits(self) -> dict[str, Any]:
        """What a resumed run needs, with ``parts``, to go on as this one would. A final choice is just made again."""
        if self._name != MULTIGRID and math.isinf(self._budget):
            return {}
        state = {
            "wanted": self._wanted,
            "name": self._name,
            "budget": None if math.isinf(self._budget) else self._budget,
        }
        if self._multigrid and self.parts():
            state["cycles"] = self._multigrid.cycles
        return state

    @habits.setter
    def habits(self, state: dict[str, Any]) -> None:
        grid = self._element.grid
        if state.get("wanted") != self._wanted or grid.voxels < grid.total_voxels:
            return
        self._take(state["name"])
        self._budget = state["budget"] or math.inf
        if "cycles" in state:
            self._made_multigrid().resume(state["cycles"])

    def parts(self) -> dict[str, Part]:
        moduli = self._multigrid.moduli if self._multigrid else None
        return {} if moduli is None else {"multigrid": Part(moduli, 1, 0)}
