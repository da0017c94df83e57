# A 100 nm heater line on oxide, on 100 um of silicon
#
# Only the right half is solved: x = 0 is a plane of symmetry. To see the heater, and to compare
# with Fourier's law throughout:
#   pardist plot heater-line.h5 --zoom
#   pardist heater-line.yaml --set run.model=fourier -o fourier.h5
# The oxide and its interface have typical values.
parameters: {depth: 100 um, oxide: 20 nm, half_width: 50 nm}
domain:
  size: [depth, depth + oxide]
  cells: [5, 5]
  refine:
    - {x: [0, half_width], width: 5 nm}
    - {y: [depth, depth + oxide], width: 4 nm}
material: {name: silicon, temperature: 300 K, max_bands: 8}
regions:
  - name: oxide
    box: {y: [depth, depth + oxide]}
    material: {conductivity: 1.4 W/m/K, heat_capacity: 1.6 J/cm^3/K}
interfaces:
  - {between: [oxide, base], conductance: 80 MW/m^2/K}
boundaries:
  x_min: {type: adiabatic, specularity: 1}
  x_max: adiabatic
  y_min: {name: sink, type: isothermal, temperature: 300 K}
  y_max:
    - adiabatic
    - {name: heater, type: heat_flux, flux: 1 mW/um^2, where: x < half_width}
run: {mode: steady}
output:
  probes: {heater: [0, depth + oxide]}
