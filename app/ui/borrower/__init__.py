"""What the page of one borrower shows, and the runs behind it."""
