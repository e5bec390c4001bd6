"""`card`: the weekly plan, cut down to numbers that fit on one page."""
