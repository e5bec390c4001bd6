"""From a workspace's trips to days of the simulated market, for `compare`, for tuning and for what-if."""
