# The effective conductivity of silicon with a square lattice of round pores
parameters: {pitch: 400 nm, porosity: 0.25}
domain:
  size: [pitch, pitch]
  cells: [40, 40]
  holes:
    - cylinder: {centre: [pitch / 2, pitch / 2], radius: pitch * sqrt(porosity / pi)}
      specularity: 0
material: {name: silicon, temperature: 300 K, max_bands: 8}
boundaries:
  x: {type: periodic, temperature_gradient: -1 K/um}
  y: {type: periodic}
run: {mode: steady}
