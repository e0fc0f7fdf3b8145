"""Methods that make new texture by copying pixels of a sample."""
