# A second-sound resonance in a strip of graphene that is heated periodically at one edge
#
# The far edge reflects, so the first resonance, near 160 MHz, has half a wave in the strip.
# Without the momentum that normal scattering keeps there is none:
#   pardist resonance.yaml --set run.model=rta -o rta.h5
parameters: {width: 10 um}
domain:
  size: width
  cells: 50
  refine: [{x: 0, width: 20 nm}, {x: width, width: 20 nm}]
material: {name: graphene, temperature: 70 K, max_bands: 8}
angles: {space: circle}
boundaries:
  x_min: {type: heat_flux, flux: 1e8 W/m^2}
  x_max: {type: adiabatic}
run:
  mode: harmonic
  frequency: [90 MHz, 120 MHz, 140 MHz, 160 MHz, 180 MHz, 210 MHz, 250 MHz]
output:
  probes: {heater: 0, far edge: width}
