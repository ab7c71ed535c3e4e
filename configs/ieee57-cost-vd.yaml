# The paper's case 2 on 57 buses: fuel cost against voltage deviation.
system: ieee57
objectives: [cost, vd]
algorithms: [moqocs, mocs, mopso]
population: 50
iterations: 500
runs: 30
seed: 1
