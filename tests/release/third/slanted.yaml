domain: {size: [2 um, 1 um], cells: [20, 10]}
material: {name: SiO2}
regions: [{name: wedge, where: y > 0.23 um + 0.31 * x, material: {name: sapphire}}]
interfaces: [{between: [base, wedge], conductance: 30 MW/m^2/K}]
boundaries:
  x_min: {type: heat_flux, flux: 1e7}
  x_max: adiabatic
  y_min: {type: convection, coefficient: 1e6, temperature: 300 K}
  y_max: adiabatic
run: {mode: harmonic, frequency: [100 kHz, 1 MHz]}
output: {probes: {edge: [0, 0.1 um]}}
