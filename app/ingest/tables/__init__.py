"""From sheets with a row a borrower or a loan to a table. `read` takes the files through the other modules."""
