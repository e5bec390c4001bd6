"""What every stage stands on: the workspace, staleness, tables, parallel work and progress."""
