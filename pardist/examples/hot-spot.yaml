# A small heater on a block of silicon that stands on a heat sink, in 3D
#
# One quarter is solved: x = 0 and y = 0 are planes of symmetry.
parameters: {radius: 0.15 um}
domain: {size: [0.5 um, 0.5 um, 0.6 um], cells: [15, 15, 18]}
material: {name: silicon, temperature: 300 K, max_bands: 6}
boundaries:
  x_min: {type: adiabatic, specularity: 1}
  y_min: {type: adiabatic, specularity: 1}
  x_max: {type: adiabatic}
  y_max: {type: adiabatic}
  z_min: {type: isothermal, temperature: 300 K}
  z_max:
    - {type: adiabatic}
    - {type: heat_flux, flux: 5 mW/um^2, where: "hypot(x, y) < radius"}
run: {mode: steady, tolerance: 1e-6}
output:
  probes: {heater: [0, 0, 0.6 um]}
