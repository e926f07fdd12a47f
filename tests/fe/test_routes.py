"""Run, stiffness, compare, CellMaterial and CalculiX on the same seeded cases."""

import pytest

from routes import gaps
from support import needs_program


@needs_program("ccx")
@pytest.mark.parametrize("seed", [*range(6), 13, 63, 147, 181])
def test_the_routes_agree(seed, tmp_path):
    found = list(gaps(seed, tmp_path))
    assert len(found) >= 3
    assert not [(name, gap) for name, gap, allowed in found if not gap <= allowed]
