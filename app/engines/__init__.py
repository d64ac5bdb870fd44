"""Pure mathematics on arrays. The formulas are in docs/methods."""
