"""A plain picture of the market, which assumes nothing."""
