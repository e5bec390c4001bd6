"""Dividing the city into zones, and finding the zone that a trip or a user means."""
