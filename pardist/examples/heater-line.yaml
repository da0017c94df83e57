# A 100 nm heater line on oxide, on 100 um of silicon
#
# Only the right half is solved: x = 0 is a plane of symmetry. To see the heater, and to compare
# with Fourier's law throughout:
#   pardist plot heater-line.h5 --zoom
#   pardist heater-line.yaml --set run.model=fourier -o fourier.h5
# The silicon is that of the `silicon` example. The oxide has typical values; its interface is
# a stand-in.
parameters: {depth: 100 um, oxide: 20 nm, half_width: 50 nm}
domain:
  size: [depth, depth + oxide]
  cells: [5, 5]
  refine:
    - {x: [0, half_width], width: 5 nm}
    - {y: [depth, depth + oxide], width: 4 nm}
material:
  max_bands: 6
  bands:
    - {heat_capacity: 2.1627e+05, group_velocity: 3253.3, tau_resistive: 6.7637e-12}
    - {heat_capacity: 1.3641e+05, group_velocity: 3957, tau_resistive: 9.1076e-12}
    - {heat_capacity: 1.1366e+05, group_velocity: 3170.1, tau_resistive: 1.9703e-11}
    - {heat_capacity: 1.2562e+05, group_velocity: 1926.2, tau_resistive: 5.9783e-11}
    - {heat_capacity: 1.3654e+05, group_velocity: 1443, tau_resistive: 1.4843e-10}
    - {heat_capacity: 1.2209e+05, group_velocity: 1640.9, tau_resistive: 2.2248e-10}
    - {heat_capacity: 1.3407e+05, group_velocity: 2253.5, tau_resistive: 2.948e-10}
    - {heat_capacity: 1000.6, group_velocity: 8438.9, tau_resistive: 2.1953e-10}
    - {heat_capacity: 182.98, group_velocity: 8698.7, tau_resistive: 7.3343e-10}
    - {heat_capacity: 24.958, group_velocity: 8858, tau_resistive: 3.19e-09}
    - {heat_capacity: 1.7577, group_velocity: 8950.6, tau_resistive: 2.4218e-08}
    - {heat_capacity: 0.0154, group_velocity: 8997.9, tau_resistive: 7.1234e-07}
regions:
  - name: oxide
    where: y > depth
    material: {conductivity: 1.4 W/m/K, heat_capacity: 1.6 J/cm^3/K}
interfaces:
  - {between: [oxide, base], conductance: 80 MW/m^2/K}
angles: {polar: 8, azimuthal: 16}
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
