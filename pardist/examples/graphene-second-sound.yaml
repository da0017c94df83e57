# Second sound in graphene: a thermal grating that turns over
#
# After 1.3 ns the crests have become troughs. That needs the momentum that normal scattering
# keeps; without it the grating only fades:
#   pardist graphene-second-sound.yaml --set run.model=rta -o rta.h5
parameters: {period: 10 um}
domain: {size: period, cells: 50}
material: {name: graphene, temperature: 100 K}
angles: {space: circle}
boundaries: {x: periodic}
initial: {temperature: 100 + cos(2 * pi * x / period)}
run: {mode: transient, end_time: 5 ns}
output:
  interval: 250 ps
  probes: {crest: 0}
