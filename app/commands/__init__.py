"""The subcommands of `brink`, one a module, and `files`, which two of them share."""
