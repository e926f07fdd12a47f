from fe_spectral_skfem.macro import MacroMaterial
from fe_spectral_skfem.meshes import cell_from_mesh

__all__ = ["MacroMaterial", "cell_from_mesh"]
