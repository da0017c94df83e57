# The hot spot of a transistor: GaN on silicon carbide, cooled from below
#
# Half of one finger is solved: x = 0 lies under the gate, and x = pitch / 2 between two fingers.
# The electrons heat the optical phonons. At full power the channel is 100 K above the cooler, and
# its materials conduct less than at 300 K:
#   pardist hemt.yaml --set parameters.power="3.7 W/mm" --set run.properties=local -o hot.h5
parameters: {power: 0.4 W/mm, spot: 100 nm, buffer: 1.5 um, wafer: 100 um, pitch: 100 um}
domain:
  size: [pitch / 2, wafer + buffer]
  cells: [5, 6]
  refine:
    - {x: [0, spot], width: 20 nm}
    - {y: [wafer + buffer - 20 nm, wafer + buffer], width: 10 nm}
    - {y: wafer, width: 25 nm}
  growth: 1.35
material: {name: 3C-SiC}
regions:
  - name: GaN
    box: {y: [wafer, wafer + buffer]}
    material: {name: GaN, axes: [x, z, y], heating: omega > 9e13}
interfaces:
  - {between: [GaN, base], conductance: 100 MW/m^2/K}
source: power / (2 * spot * 20 nm) * (x < spot and y > wafer + buffer - 20 nm)
boundaries:
  x: {type: adiabatic, specularity: 1}
  y_min: {name: cooler, type: convection, coefficient: 2 MW/m^2/K, temperature: 300 K}
  y_max: adiabatic
run: {mode: steady, tolerance: 1e-6}
output:
  probes: {channel: [0, wafer + buffer]}
