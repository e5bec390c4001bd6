"""`ride experiment`: a test of prices on the street, which also measures the elasticity."""
