# A steady case with a patch, a square hole and units.
parameters: {L: 400 nm, hot: 37 degC, q: 0.2 mW/um^2}
domain:
  size: [L, 300 nm]
  cells: [8, 6]
  holes: {where: abs(x - L/2) < L/8 and abs(y - 150e-9) < 50e-9, specularity: 0.5}
material: {heat_capacity: 1 J/cm^3/K, group_velocity: 2.5 km/s, mfp_resistive: 100 nm, tau_normal: 80 ps}
angles: {polar: 4, azimuthal: 8}
boundaries:
  x_min: {type: isothermal, temperature: hot}
  x_max: {type: isothermal, temperature: 300 K}
  y_min: Adiabatic
  y_max: [adiabatic, {type: heat_flux, flux: q, where: x > L/2}]
run: {mode: steady, wall_time: "02:00:00"}
output:
  probes: {inside: [75 nm, 75 nm]}
