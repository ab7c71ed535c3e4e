system: ieee30
population: 8
seeds: [1, 2]
experiments:
  - {name: "plain/été", objectives: [cost, loss], algorithms: [moqocs, {name: mopso, refine: true}], iterations: 40}
  - {name: hopeless, system: {case: ieee30, load_voltage: [1.2, 1.21]}, objectives: [vd], evaluations: 32, runs: 1}
