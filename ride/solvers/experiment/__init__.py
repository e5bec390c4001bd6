"""A switchback experiment: its schedule, and its effects, compliance and elasticity."""
