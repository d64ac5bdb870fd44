"""Users' files, read into a panel."""
