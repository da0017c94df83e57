# Poiseuille flow of heat along a graphene ribbon with rough edges
parameters: {width: 5 um}
domain: {size: [width, width], cells: [2, 100]}
material: {name: graphene, temperature: 100 K}
angles: {space: circle}
boundaries:
  x: {type: periodic, temperature_gradient: -0.01 K/um}
  y: {type: adiabatic, specularity: 0}
initial: {temperature: 100 K}
run: {mode: steady}
