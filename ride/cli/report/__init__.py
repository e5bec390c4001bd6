"""`report`, in the terminal."""
