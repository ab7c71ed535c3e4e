# The paper's case 1 on 57 buses: fuel cost against active loss.
system: ieee57
objectives: [cost, loss]
algorithms: [moqocs, mocs, mopso]
population: 50
iterations: 500
runs: 30
seed: 1
