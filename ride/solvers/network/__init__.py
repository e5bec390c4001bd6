"""Steady-state prices, after Yu and Ma, "Iterative Network Pricing for Ridesharing Platforms"."""
