"""A network as an optimisation problem: objectives, limits, evaluators, and the model for IPOPT."""
