"""A fare card: a few numbers for each band of hours and each region, fitted to a plan's prices."""
