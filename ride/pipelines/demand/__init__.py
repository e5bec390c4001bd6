"""From recorded trips to a market for each window: demand, durations, costs and the fleet."""
