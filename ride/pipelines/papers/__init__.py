"""The papers' own problems and experiments. None needs a workspace."""
