# The paper's coupled example with a second Morse oscillator; every pair of momenta is coupled.
coordinates: [x1, x2, x3]
momenta: [p1, p2, p3]
hbar: 0.1
parameters: {A: 0.5, B: 5, a: 1, D2: 1, D3: 1.5, alpha: 1, m: 1, eps: 0.3}
definitions:
  y: exp(x1/a) * (B + A)/(B - A)
  eckart: A*y/(1 + y) + B*y/(1 + y)**2
  morse2: D2*(exp(-2*alpha*x2) - 2*exp(-alpha*x2))
  morse3: D3*(exp(-2*alpha*x3) - 2*exp(-alpha*x3))
hamiltonian: (p1**2 + p2**2 + p3**2)/(2*m) + eps*(p1*p2 + p1*p3 + p2*p3) + eckart + morse2 + morse3
