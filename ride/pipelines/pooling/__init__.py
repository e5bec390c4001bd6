"""Which orders can share a car, and when to dispatch them."""
