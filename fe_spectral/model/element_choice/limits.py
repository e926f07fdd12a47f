"""Where each element stops being sound. comparisons/element_limits.py measures it against converged answers."""

#: Bulk over shear modulus from which "linear" locks; Poisson's ratio is then 0.452. Here its error is over twice
#: that of "linear-bbar", and it grows without bound.
LOCKING_RATIO = 10.0
#: The same for the secant shear modulus seen in a run. The tangent of a phase that flows is far softer, so it locks
#: sooner ...
SECANT_LOCKING_RATIO = 5.0
#: ... unless the load lets it slip along the grid. So the estimate of the stiffness that locking adds must also exceed
#: this part. The estimate errs on the high side.
LOCKED_SHARE = 0.05
#: Ratio of shear moduli from which "fourier" is the wrong element. Up to 300 it is about as accurate as the others.
#: From 1000 on their errors settle, while its errors and iterations keep growing. The limit is just short of that round
#: number, so that neither round-off nor unequal Poisson's ratios decide about it.
HIGH_CONTRAST = 900.0
#: The same for the secant shear modulus of a phase that flows. It keeps its bulk modulus, and "fourier" stays as
#: accurate as the others at a contrast of some thousands.
HIGH_FLOW_CONTRAST = 10 * HIGH_CONTRAST
#: Phases are a speck, which costs under 1 % with any element, if they fill no more than this part of the cell ...
SPECK_VOLUME = 0.01
#: ... and reach no more than this part of its planes along each axis. A crack of the same volume costs far more.
SPECK_EXTENT = 0.2
#: The part of a porous solid that may be in walls one voxel thick, which "linear-reduced" lets bend for free. In a
#: foam with 7 % it is still the most accurate element; in a frame with 34 % it loses all the stiffness.
THIN_SHARE = 0.2
