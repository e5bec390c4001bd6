"""One plan of prices over zones and periods, for a fitted market with pickups and drivers on shifts."""
