# Controls and limits: Biswas, Suganthan and co-authors (2018). Their taps and shunts are continuous and their Pmin is
# 30% of Pmax; here they step by 0.01 and the case's Pmin stays.
system:
  case: case118
  load_voltage: [0.94, 1.06]
  generator_voltage: [0.95, 1.10]
  taps: {branches: [8, 32, 36, 51, 93, 95, 102, 107, 127], range: [0.90, 1.10], step: 0.01}
  shunts: {buses: [5, 34, 37, 44, 45, 46, 48, 74, 79, 82, 83, 105, 107, 110], range: [0.0, 0.25], step: 0.01}
