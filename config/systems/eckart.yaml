# The paper's barrier. Its resonances and transmission are known in closed form.
coordinates: [x]
momenta: [p]
hbar: 0.1
parameters: {A: 0.5, B: 5, a: 1, m: 1}
definitions:
  y: exp(x/a) * (B + A)/(B - A)
hamiltonian: p**2/(2*m) + A*y/(1 + y) + B*y/(1 + y)**2
