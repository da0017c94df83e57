# The conductivity across a superlattice of silicon and germanium
#
# One period is solved, with diffuse mismatch at both of its interfaces. Against the period:
#   pardist sweep superlattice.yaml parameters.period=10nm,30nm,100nm,300nm,1um,3um,10um
# The silicon is that of the `silicon` example as one gray band. The germanium is a stand-in, with
# 0.6 of its speed and a conductivity of 60 W/m/K.
parameters: {period: 100 nm}
domain: {size: period, cells: 40}
material: {heat_capacity: 9.8586e5 J/m^3/K, group_velocity: 2592 m/s, tau_resistive: 66.08 ps}
regions:
  - name: germanium
    where: x > period / 2
    material: {heat_capacity: 1e6 J/m^3/K, group_velocity: 1555 m/s, mfp_resistive: 115.8 nm}
boundaries:
  x: {type: periodic, temperature_gradient: -1 K/um}
run: {mode: steady}
