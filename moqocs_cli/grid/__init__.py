"""Networks: case files, the model that solvers use, and the built-in systems."""
