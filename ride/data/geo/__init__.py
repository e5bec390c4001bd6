"""A user's own maps: zones and roads, in the formats and projections in which they are published."""
