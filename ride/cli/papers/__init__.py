"""`solve` and `reproduce`: the papers' own problems and experiments."""
