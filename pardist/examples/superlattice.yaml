# The conductivity across a superlattice of silicon and aluminium nitride
#
# One period is solved, with diffuse mismatch at both of its interfaces. Against the period:
#   pardist sweep superlattice.yaml parameters.period=10nm,30nm,100nm,300nm,1um,3um,10um
parameters: {period: 100 nm}
domain: {size: period, cells: 40}
material: {name: silicon, temperature: 300 K}
regions:
  - name: nitride
    where: x > period / 2
    material: {name: AlN, temperature: 300 K, axes: [z, x, y]}  # with its c axis across the layers
boundaries:
  x: {type: periodic, temperature_gradient: -1 K/um}
run: {mode: steady}
