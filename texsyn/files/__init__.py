"""Reading and writing pictures, grids and points."""
