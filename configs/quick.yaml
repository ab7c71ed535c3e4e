# A first look, in seconds: three short runs of the paper's algorithms.
system: ieee30
objectives: [cost, loss]
algorithms: [moqocs, mocs, mopso]
population: 50
iterations: 100
runs: 3
seed: 1
