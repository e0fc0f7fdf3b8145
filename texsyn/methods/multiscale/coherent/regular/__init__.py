"""Regular patterns: how one is found, and how patches are kept in phase with it."""
