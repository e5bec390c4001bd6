"""Outside formats, turned into the trip table."""
