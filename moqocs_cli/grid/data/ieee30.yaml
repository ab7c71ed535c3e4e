# Controls and limits: Chen, Qiu, Zhang and Sun (2017), Tables I–III; load voltages inferred from their solutions.
# Emission and valve-point coefficients: the data published by Biswas, Suganthan and co-authors (2018, 2020).
system:
  case: alsac_stott_network.yaml
  load_voltage: [0.95, 1.10]
  generator_voltage: [0.95, 1.10]
  taps: {branches: [11, 12, 15, 36], range: [0.90, 1.10], step: 0.01}
  shunts: {buses: [10, 12, 15, 17, 20, 21, 23, 24, 29], range: [0.0, 0.05], step: 0.001}
  generators:
    1: {emission: [0.04091, -0.05554, 0.06490, 2.0e-4, 2.857], valve_point: [18, 0.037]}
    2: {emission: [0.02543, -0.06047, 0.05638, 5.0e-4, 3.333], valve_point: [16, 0.038]}
    5: {emission: [0.04258, -0.05094, 0.04586, 1.0e-6, 8.000], valve_point: [14, 0.040]}
    8: {emission: [0.05326, -0.03550, 0.03380, 2.0e-3, 2.000], valve_point: [12, 0.045]}
    11: {emission: [0.04258, -0.05094, 0.04586, 1.0e-6, 8.000], valve_point: [13, 0.042]}
    13: {emission: [0.06131, -0.05555, 0.05151, 1.0e-5, 6.667], valve_point: [13.5, 0.041]}
