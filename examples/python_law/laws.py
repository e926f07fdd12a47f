"""One law written twice: a Maxwell element in shear, elastic in volume, integrated by backward Euler."""

from dataclasses import dataclass

import numpy as np

import fe_spectral as fs


@fs.point_law(props=["bulk", "shear", "relaxation_time"], state={"viscous_strain": "strain"})
def maxwell(stress, statev, ddsdde, stran, dstran, dtime, props):
    bulk, shear, tau = props
    kept = tau / (tau + dtime)  # the part of the trial shear stress that does not relax
    strain = stran + dstran
    volume = strain[:3].sum()
    for i in range(3):
        normal, sliding = strain[i] - volume / 3 - statev[i], strain[i + 3] - statev[i + 3]
        stress[i] = bulk * volume + 2 * shear * kept * normal
        stress[i + 3] = shear * kept * sliding
        statev[i] += (1 - kept) * normal
        statev[i + 3] += (1 - kept) * sliding
        ddsdde[i, :3] = bulk - 2 * shear * kept / 3
        ddsdde[i, i] += 2 * shear * kept
        ddsdde[i + 3, i + 3] = shear * kept


@dataclass
class Maxwell(fs.Material):
    bulk: float
    shear: float
    relaxation_time: float

    state = {"viscous_strain": "strain"}

    def update(self, points: fs.Points) -> None:
        unit = np.array([1.0, 1, 1, 0, 0, 0])
        deviator = np.eye(6) - np.outer(unit, unit) / 3
        kept = self.relaxation_time / (self.relaxation_time + points.dtime)
        moduli = self.shear * kept * (1 + unit)
        strain = points.stran + points.dstran
        trial = strain @ deviator - points.statev
        points.stress[:] = self.bulk * np.outer(strain @ unit, unit) + moduli * trial
        points.statev += (1 - kept) * trial
        points.ddsdde[:] = self.bulk * np.outer(unit, unit) + moduli[:, None] * deviator
