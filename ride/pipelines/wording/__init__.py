"""Words, numbers and tables that both the terminal and the page show. No numeric library is imported here."""
