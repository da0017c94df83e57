layers:
  - {name: metal, thickness: 70 nm, material: {name: gold}}
  - {name: wafer, thickness: 100 um, material: {heat_capacity: 1.6e6, group_velocity: 2 km/s, mfp_resistive: 100 nm}}
interfaces: [{between: [metal, wafer], conductance: 50 MW/m^2/K}]
beams: {pump: 3 um, probe: 3 um, offset: 1 um}
run: {mode: fdtr, frequency: [1 MHz, 20 MHz], resolution: 0.5}
