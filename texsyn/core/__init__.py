"""numba kernels: arrays in, arrays filled. No validation, no allocation, no files."""
