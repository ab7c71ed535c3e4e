# Controls and limits: Chen, Qiu, Zhang and Sun (2017), Tables VI–VIII; load voltages inferred from their solutions.
# Emission coefficients: the data published by Biswas, Suganthan and co-authors (2020).
system:
  case: case57
  load_voltage: [0.94, 1.06]
  generator_voltage: [0.95, 1.10]
  taps:
    branches: [19, 20, 31, 35, 36, 37, 41, 46, 54, 58, 59, 65, 66, 71, 73, 76, 80]
    range: [0.90, 1.10]
    step: 0.01
  shunts: {buses: [18, 25, 53], range: [0.0, 0.30], step: 0.01}
  generators:
    1: {emission: [0.040, -0.05, 0.060, 2.0e-5, 0.5]}
    2: {emission: [0.030, -0.06, 0.050, 5.0e-5, 1.5]}
    3: {emission: [0.040, -0.05, 0.040, 1.0e-5, 1.0]}
    6: {emission: [0.035, -0.03, 0.035, 2.0e-5, 0.5]}
    8: {emission: [0.050, -0.05, 0.045, 4.0e-5, 2.0]}
    9: {emission: [0.045, -0.04, 0.050, 1.0e-5, 2.0]}
    12: {emission: [0.060, -0.05, 0.050, 1.0e-5, 1.5]}
