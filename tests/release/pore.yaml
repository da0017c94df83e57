# A transient with a round hole, bands from a table, default angles, and coarsely sampled drives.
domain:
  size: [1, 0.75]
  cells: [8, 6]
  holes:
    - {where: "hypot(x - 0.45, y - 0.4) < 0.22"}
material: {file: bands.csv}
boundaries:
  x: {type: periodic, temperature_gradient: -1}
  y_min: {type: isothermal, temperature: 0.3 * sin(9 * t)}
  y_max: [adiabatic, {type: heat_flux, flux: 0.2, where: abs(x - 0.5) < 0.1}]
initial: {temperature: exp(-8 * y)}
source: exp(-((x - 0.8) / 0.1)^2 - ((t - 0.5) / 0.05)^2)
run: {mode: transient, end_time: 0.8}
output:
  interval: 0.3
  probes: {inside: [0.8, 0.2]}
