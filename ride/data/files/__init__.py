"""From a file in any ordinary form to rows of typed values. Nothing here knows what a trip is."""
