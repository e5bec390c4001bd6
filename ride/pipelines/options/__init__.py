"""Every option, declared once for the command line, `ride.toml` and Python. No numeric library is imported here."""
