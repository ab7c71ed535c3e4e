"""AC power flow for batches of control vectors: a compiled Newton solver and PYPOWER, behind one interface."""
