"""The command line: one file a command, around the shared options, runner and report."""
