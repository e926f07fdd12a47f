"""Renders FOLDER/surface.vtp to FOLDER/view.png off screen. Usage: python render_child.py FOLDER."""

import sys
from pathlib import Path

from fe_spectral.base import system


def main(folder: Path) -> None:
    import pyvista

    system.expect_crash()
    plotter = pyvista.Plotter(off_screen=True, window_size=[1000, 900])
    plotter.add_mesh(
        pyvista.read(folder / "surface.vtp"), scalars="shown", cmap="viridis", show_scalar_bar=False, ambient=0.25
    )
    plotter.add_axes()
    if plotter.screenshot(folder / "view.png").std() == 0:
        sys.exit("nothing was drawn")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
