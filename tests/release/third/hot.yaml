parameters: {load: 4e9}
domain: {size: 1 um, cells: 50}
material: {name: silicon, max_bands: 6}
regions:
  - {name: metal, where: x < 100 nm, material: {name: gold}}
  - {name: glue, where: x > 800 nm, material: {conductivity: 40 * (300 / T)^1.3, heat_capacity: 2e6}}
interfaces: [{between: [metal, base], conductance: 150 MW/m^2/K}]
boundaries:
  x_min: {name: heater, type: heat_flux, flux: load}
  x_max: {name: fluid, type: convection, coefficient: 2e8, temperature: 300 K}
run: {mode: steady, properties: local}
output: {probes: {top: 0, middle: 500 nm}}
