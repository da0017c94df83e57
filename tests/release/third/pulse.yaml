domain: {size: [1, 1], cells: [12, 12]}
material: {kn_resistive: 2, kn_normal: 0.1}
regions: [{name: disc, where: "hypot(x - 0.55, y - 0.5) < 0.27", material: {kn_resistive: 0.3}}]
boundaries:
  x_min: {type: heat_flux, flux: t < 0.2}
  x_max: {type: isothermal, temperature: 0}
  y: {type: adiabatic, specularity: 1}
run: {mode: transient, end_time: 0.6}
output: {interval: 0.3, probes: {middle: [0.5, 0.5]}}
