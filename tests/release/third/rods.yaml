domain:
  size: [1, 1]
  cells: [14, 12]
  holes: [{where: "hypot(x - 0.78, y - 0.2) < 0.11", specularity: 0.5}]
material: {kn_resistive: 0.5, kn_normal: 1}
regions:
  - {name: rod, where: "hypot(x - 0.33, y - 0.52) < 0.21", material: {kn_resistive: 0.2, heat_capacity: 2}}
  - {name: core, where: "hypot(x - 0.75, y - 0.72) < 0.16", material: {conductivity: 0.6}}
interfaces: [{between: [base, core], conductance: 0.1}]
boundaries: {x: {type: periodic, temperature_gradient: -1}, y: periodic}
run: {mode: steady}
