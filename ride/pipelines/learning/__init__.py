"""Improving prices from a live market's outcomes and offers."""
