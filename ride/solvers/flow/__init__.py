"""Surge prices that move drivers, after Fiat, Mansour and Shultz, "Flow Equilibria via Online Surge Pricing"."""
