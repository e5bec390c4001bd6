"""Scoring mechanisms against each other in a simulated market."""
