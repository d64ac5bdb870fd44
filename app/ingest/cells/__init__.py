"""The second stage: what one cell's text says. It may be a number, a date, a unit, a header or a title."""
