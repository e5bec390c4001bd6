"""Publishing prices: the week's tables, one trip's quote, and the replay of past weeks."""
