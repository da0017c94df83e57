# A laser pulse that spreads through graphene as a ring of second sound
#
# One quarter is solved: x = 0 and y = 0 are planes of symmetry.
parameters: {radius: 2 um, peak: 300 ps, duration: 100 ps}
domain: {size: [20 um, 20 um], cells: [60, 60]}
material: {name: graphene, temperature: 100 K, max_bands: 8}
angles: {space: circle}
boundaries:
  x_min: {type: adiabatic, specularity: 1}
  y_min: {type: adiabatic, specularity: 1}
  x_max: {type: isothermal, temperature: 100 K}
  y_max: {type: isothermal, temperature: 100 K}
source: 1e16 * exp(-(hypot(x, y) / radius)**2 - ((t - peak) / duration)**2)
run: {mode: transient, end_time: 3 ns}
output:
  interval: 100 ps
  probes:
    5 um away: [5 um, 0]
    10 um away: [10 um, 0]
