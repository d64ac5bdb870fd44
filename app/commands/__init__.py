"""The subcommands of `brink`, one a module."""
