# A hot island in a silicon membrane, held by porous beams, from a layout
#
# Layer 1 of island.gds is what is etched away, and layer 2 is the heater's contact. To open the
# layout in an editor, and to compare with Fourier's law:
#   pardist example island --data > island.gds
#   pardist island.yaml --set run.model=fourier -o fourier.h5
domain:
  size: [2.4 um, 1.2 um]
  cells: [96, 48]
  holes:
    - gds: {file: island.gds, layer: 1, shift: [1.2 um, 0.6 um]}
    - gds: {file: island.gds, layer: 2, shift: [1.2 um, 0.6 um]}
      wall: {name: heater, type: isothermal, temperature: 310 K}
material: {name: silicon, temperature: 300 K, max_bands: 6}
boundaries:
  x: {name: frame, type: isothermal, temperature: 300 K}
  y: adiabatic
run: {mode: steady, tolerance: 1e-7}
