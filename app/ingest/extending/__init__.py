"""Files that add to a dataset. They are read as they would be beside the dataset's own."""
