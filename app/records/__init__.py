"""What is kept, and who may see it: runs, datasets, keys and the audit trail."""
