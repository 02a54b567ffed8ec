# The default study. README.md in this folder lists every key.

# Even orders, for every system that names none of its own.
orders: {from: 2, to: 20}

systems:
  # The paper's examples.
  Eckart:
    file: systems/eckart.yaml
    max_quanta: [10] # asks for the resonances n1 = 0..10
    energies: {from: 1.3, to: 1.75, points: 181} # asks for N(E)
    reference: true # compares both with an exact solver

  Eckart-Morse uncoupled:
    file: systems/eckart_morse.yaml
    parameters: {eps: 0} # replaces the file's value
    max_quanta: [6, 5]
    energies: {from: 0.45, to: 1.15, points: 281}
    reference: true

  Eckart-Morse:
    file: systems/eckart_morse.yaml
    max_quanta: [6, 5]
    resum: true # adds resummed rows, and the growth of the terms
    reference: true

  # Series that really diverge.
  Quartic barrier:
    file: systems/quartic_barrier.yaml
    orders: {to: 60}
    digits: 40 # resummation magnifies round-off
    max_quanta: [0]
    resum: true
    reference: true
    sweeps:
      hbar: [0.25, 0.35, 0.5, 0.7, 1, 1.4, 2]

paper:
  barrier: Eckart
  uncoupled: Eckart-Morse uncoupled
  coupled: Eckart-Morse

# `snakemake regression` fails when an error grows by more than this share of the baseline's.
baseline: baseline.csv
tolerance: 0.1
