# A bounded barrier with no closed form. Unlike Eckart's, its normal form diverges.
coordinates: [x]
momenta: [p]
hbar: 1
parameters: {V0: 1, a: 1, m: 1}
hamiltonian: p**2/(2*m) + V0*exp(-x**2/(2*a**2))
