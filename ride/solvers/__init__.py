"""The mathematics, on NumPy arrays and frozen dataclasses."""
