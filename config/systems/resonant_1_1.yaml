# A barrier whose two bath modes exchange quanta. They are degenerate at w = 1.
coordinates: [x, y, z]
momenta: [px, py, pz]
hbar: 0.1
parameters: {w: 1, c: 0.1, d: 0.02, eps: 0.3}
definitions:
  baths: (y**2 + w**2*z**2)/2 + c*y*z*(y + z/2) + d*(y**4 + z**4 + 3*y**2*z**2)
  barrier: sech(x/2)**2 * (1 + eps*y**2*tanh(x/2))
hamiltonian: (px**2 + py**2 + pz**2)/2 + barrier + baths
resonances: {keep: [[0, 1, -1]]}
