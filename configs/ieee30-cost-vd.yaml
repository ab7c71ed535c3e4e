# The paper's case 2 on 30 buses: fuel cost against voltage deviation.
system: ieee30
objectives: [cost, vd]
algorithms: [moqocs, mocs, mopso]
population: 50
iterations: 300
runs: 30
seed: 1
