# The conductivity of a polycrystalline silicon film, with columnar grains
#
# Sixteen grains fill one period, so `grain` is their mean width. The resistance is a typical
# value. Against the grain size, and beside the estimate by an added rate, which needs no grains:
#   pardist sweep polycrystal.yaml parameters.grain=25nm,100nm,400nm -o grains
#   pardist sweep polycrystal.yaml material.grain_size=25nm,100nm,400nm --set regions= --set interfaces= -o estimate
parameters: {grain: 100 nm}
domain:
  size: [4 * grain, 4 * grain]
  cells: [32, 32]
material: {name: silicon, temperature: 300 K, max_bands: 6}
regions:
  - {name: poly, grains: {count: 16, seed: 1}}
interfaces:
  - {between: [poly, poly], resistance: 1.5 m^2 K/GW}
boundaries:
  x: {type: periodic, temperature_gradient: -1 K/um}
  y: periodic
run: {mode: steady, tolerance: 1e-7}
