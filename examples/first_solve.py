"""The Python interface: pull a particle composite, and look at the result."""

import fe_spectral as fs

cell = fs.Cell(fs.generators.spheres([15, 15, 15], fraction=0.2))
materials = {
    0: fs.J2(young=70e3, poisson=0.33, yield_stress=120, hardening_modulus=300),
    1: fs.Elastic(young=400e3, poisson=0.2),
}
pull = fs.Step(strain={"xx": 0.01}, stress={"yy": 0, "zz": 0}, increments=5)
result = fs.solve(cell, materials, [pull])

print("stress_xx:", result.stress[:, 0].round(1))
print("greatest plastic strain:", result.fields["equivalent_plastic_strain"].max().round(4))
