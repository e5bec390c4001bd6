"""`ride whatif`: a fee, a floor on pay, or other numbers of drivers or riders, beside no change."""
