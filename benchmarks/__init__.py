"""Speed, as ratios to a peer measured in the same run. `make bench` runs all; `make bench ONLY=network` runs one."""
