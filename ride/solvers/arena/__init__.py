"""One simulated market, in which every mechanism meets the same riders and drivers."""
