"""Programs for those who maintain Brink."""
