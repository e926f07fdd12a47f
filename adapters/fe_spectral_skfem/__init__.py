"""scikit-fem's side of fe-spectral: the FE reference, meshes in, and materials in a macro model."""

from fe_spectral.extend import names_from_stub

__getattr__, __dir__, __all__ = names_from_stub(globals())
