"""The pictures of the manual, one module a page."""
