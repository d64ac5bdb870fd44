"""Statistics that set PDs against the defaults that followed."""
