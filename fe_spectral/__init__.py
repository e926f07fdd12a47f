"""A spectral (FFT) back end for people who live in finite element codes.

>>> import numpy as np
>>> import fe_spectral as fs
>>> cell = fs.Cell(np.array([[0, 1], [0, 1]]))
>>> materials = {0: fs.Elastic(bulk=2, shear=1), 1: fs.Elastic(bulk=2, shear=3)}
>>> result = fs.solve(cell, materials, [fs.Step(strain={"xy": 0.01})])
>>> round(float(result.stress[-1, 3]), 6)
0.03

The names in ``__all__``, which ``__init__.pyi`` lists, are the public interface; the modules behind them are not.
"""

from fe_spectral.base.lazy import names_from_stub

__version__ = "0.1.0"

# Names are imported on first use, so that `fe-spectral --help` loads neither NumPy nor numba.
__getattr__, __dir__, __all__ = names_from_stub(globals())
