"""What `ride` refuses to read. Each limit is far above real use, and is met before memory or time runs out."""

LINE_BYTES = 1 << 20
COLUMNS = 2_000
JSON_DEPTH = 32
ZONES = 2_000
EXPANSION = 200
"""How many times larger than its compressed form a file may be, once it is over `EXPANSION_FREE_BYTES`."""
EXPANSION_FREE_BYTES = 64 << 20
WHOLE_BYTES = 1 << 30
"""The largest file that is read whole: a workbook, a GeoJSON, or JSON that is not a list of rows."""
