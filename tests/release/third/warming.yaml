domain: {size: 10 um, cells: 40}
material: {conductivity: 2 + T / 100, heat_capacity: 1e6 * (T / 300)^0.5}
boundaries: {x_min: adiabatic, x_max: {type: isothermal, temperature: 300 K}}
source: 2e13 * exp(-x / 3 um)
scheme: {time_step: 0.5 us}
run: {mode: transient, method: implicit, end_time: 10 us, properties: local}
output: {interval: 5 us, probes: {top: 0}}
