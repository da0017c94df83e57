parameters: {k: 120, G: 1.5e8, d: 80 nm}
layers:
  - {name: metal, thickness: d, material: {name: aluminium}}
  - {name: wafer, thickness: 500 um, material: {conductivity: k, heat_capacity: 1.64e6}}
interfaces: [{between: [metal, wafer], conductance: G}]
beams: {pump: 7 um, probe: 5 um}
run:
  mode: tdtr
  frequency: 9.1 MHz
  repetition: 80 MHz
  stage: pump
  delays: [100 ps, 200 ps, 400 ps, 800 ps, 1.2 ns, 1.6 ns, 2.4 ns, 3.6 ns]
