"""Where each element stops being sound. comparisons/element_limits.py measures it against converged answers."""

#: Bulk over shear modulus from which "linear" locks; Poisson's ratio is then 0.452. Here its error is two to three
#: times that of "linear-bbar", and it grows without bound. A phase that flows counts with its secant shear modulus.
LOCKING_RATIO = 10.0
#: Ratio of shear moduli from which "fourier" is the wrong element. Up to 300 it is as accurate as the others. At 1000
#: it takes up to seven times their iterations, and beyond that it drifts off while their answers have settled.
HIGH_CONTRAST = 900.0
#: Phases are specks, which cost less than 1 % with any element, if they fill no more than this part of the cell ...
SPECK_VOLUME = 0.01
#: ... and reach no more than this part of its planes along each axis. A crack of the same volume costs far more.
SPECK_EXTENT = 0.2
