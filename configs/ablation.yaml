# How much of MOQOCS's lead is quasi-opposition and how much is parameters, at equal evaluations.
algorithms:
  - moqocs
  - mocs
  - {name: moqocs, label: moqocs-textbook, step_scale: 0.01, discovery_rate: 0.25}
  - {name: mocs, label: mocs-textbook, step_scale: 0.01, discovery_rate: 0.25}
population: 50
runs: 30
seed: 1
experiments:
  - {name: ablation-30-loss, system: ieee30, objectives: [cost, loss], evaluations: 30000}
  - {name: ablation-30-vd, system: ieee30, objectives: [cost, vd], evaluations: 30000}
  - {name: ablation-57-loss, system: ieee57, objectives: [cost, loss], evaluations: 50000}
  - {name: ablation-57-vd, system: ieee57, objectives: [cost, vd], evaluations: 50000}
