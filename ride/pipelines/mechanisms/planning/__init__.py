"""`planned` and `live`: prices that a platform could ship."""
