"""The rules of `planned`, `card` and `live` where no option sets them."""

DEFAULT_OBJECTIVE = "win-win"
DEFAULT_WITHIN = 0.25
DEFAULT_JUMP = 0.05
