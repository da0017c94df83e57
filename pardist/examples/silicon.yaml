# Conduction across a silicon film
#
# For conductivity against thickness:
#   pardist sweep silicon.yaml domain.size=10nm,100nm,1um,10um,100um
domain: {size: 1 um, cells: 100}
material: {name: silicon, temperature: 300 K}
boundaries:
  x_min: {type: isothermal, temperature: 300.5 K}
  x_max: {type: isothermal, temperature: 299.5 K}
run: {mode: steady}
