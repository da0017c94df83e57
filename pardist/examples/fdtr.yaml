# Frequency-domain thermoreflectance of gold on graphite
#
# One quarter is solved: x = 0 and y = 0 are planes of symmetry. The pump delivers 1 W in all, so
# `signal` is in K/W. The properties are those that Yang, Li and Song fitted, arXiv:2607.28200.
parameters: {radius: 2.803 um, gold: 73 nm, depth: 12 um, width: 200 um}
domain:
  size: [width, width, depth + gold]
  cells: [2, 2, 2]
  refine:
    - {x: [0, radius], y: [0, radius], width: 0.4 um}
    - {z: [depth, depth + gold], width: 20 nm}
  growth: 1.35
material: {conductivity: [1800, 1800, 6.231], heat_capacity: 1.596e6}
regions:
  - name: gold
    where: z > depth
    material: {conductivity: 150.4, heat_capacity: 2.487e6}
interfaces:
  - {between: [gold, base], conductance: 92.92 MW/m^2/K}
boundaries:
  x_min: {type: adiabatic, specularity: 1}
  y_min: {type: adiabatic, specularity: 1}
  x_max: {type: isothermal, temperature: 300 K}
  y_max: {type: isothermal, temperature: 300 K}
  z_min: {type: isothermal, temperature: 300 K}
  z_max: {type: heat_flux, flux: "2 W / (pi * radius^2) * exp(-2 * (hypot(x, y) / radius)^2)"}
run:
  mode: harmonic
  frequency: [100 kHz, 1 MHz, 10 MHz]
  tolerance: 2e-10  # only for the energy balance, as the far cells are huge; 1e-4 gives the signal
output:
  probes:
    signal: {weight: "exp(-2 * (hypot(x, y) / radius)^2)", side: z_max}
