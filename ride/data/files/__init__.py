"""From a file in any ordinary form to rows of typed values."""
