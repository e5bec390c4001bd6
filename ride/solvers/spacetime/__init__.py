"""Prices over space and time, after Ma, Fang and Parkes, "Spatio-Temporal Pricing for Ridesharing Platforms"."""
