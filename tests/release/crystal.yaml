# A transient whose bands are merged from a phono3py file, with normal scattering.
domain: {size: 200 nm, cells: 10}
material:
  file: kappa-m333.hdf5
  lattice: [[5, 0, 0], [0, 5, 0], [0, 0, 5]]
  max_bands: 3
angles: {polar: 8}
boundaries:
  x_min: {type: isothermal, temperature: 301}
  x_max: {type: isothermal, temperature: 300}
run: {mode: transient, end_time: 60 ps}
