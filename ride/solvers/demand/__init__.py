"""From trip counts to a demand curve for each pair of zones."""
