"""The forms that start a calculation."""
