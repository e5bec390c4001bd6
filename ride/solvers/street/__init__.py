"""The simulated market: riders, drivers on shifts, pickups and empty moves, minute by minute."""
