"""Users' files, read into a dataset. `read` takes each through formats, cells, layouts and meaning, in that order."""
