# A heat vortex in a chamber beside a graphene channel
#
# Heat flows backwards along the top of the chamber. By Fourier's law it does not:
#   --set run.model=fourier
parameters: {channel: 2.5 um, middle: 5 um, half_width: 2 um}
domain:
  size: [10 um, 6.5 um]
  cells: [100, 65]
  holes:
    - box: {x: [0, middle - half_width], y: [channel, 6.5 um]}
    - box: {x: [middle + half_width, 10 um], y: [channel, 6.5 um]}
material: {name: graphene, temperature: 100 K, max_bands: 8}
angles: {space: circle}
boundaries:
  x_min: {type: isothermal, temperature: 100.5 K}
  x_max: {type: isothermal, temperature: 99.5 K}
  y: {type: adiabatic}
run: {mode: steady}
