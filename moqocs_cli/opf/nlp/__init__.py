"""The problem as a smooth nonlinear program for IPOPT: single dispatches, reference fronts and refinement."""
