"""Someone edits the database, and lacks the audit secret."""
