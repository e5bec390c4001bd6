"""Getting trips into the workspace, and reading them back."""
