# The paper's case 1 on 30 buses: fuel cost against active loss.
system: ieee30
objectives: [cost, loss]
algorithms: [moqocs, mocs, mopso]
population: 50
iterations: 300
runs: 30
seed: 1
