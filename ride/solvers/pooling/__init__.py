"""Pooling, after Liu et al., "Spatio-Temporal Hierarchical Adaptive Dispatching for Ridesharing Systems"."""
