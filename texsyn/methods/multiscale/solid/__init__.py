"""A volume whose sections look like two-dimensional samples."""
