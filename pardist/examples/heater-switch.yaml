# A heater line on silicon is switched on, and followed from picoseconds to microseconds
#
# Only the right half is solved: x = 0 is a plane of symmetry.
parameters: {depth: 30 um, half_width: 50 nm}
domain:
  size: [depth, depth]
  cells: [3, 3]
  refine:
    - {x: [0, half_width], width: 12.5 nm}
    - {y: depth, width: 5 nm}
  growth: 1.35
material: {name: silicon, temperature: 300 K, max_bands: 6}
boundaries:
  x_min: {type: adiabatic, specularity: 1}
  x_max: adiabatic
  y_min: {name: sink, type: isothermal, temperature: 300 K}
  y_max:
    - adiabatic
    - {name: heater, type: heat_flux, flux: 1 mW/um^2, where: x < half_width}
run: {mode: transient, method: implicit, end_time: 10 us}
output:
  times: [10 ps, 1 ns, 100 ns]
  probes: {heater: [0, depth], 1 um below: [0, depth - 1 um]}
