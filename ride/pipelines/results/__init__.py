"""What each command returns: plain dictionaries, whose keys the type checker knows."""
