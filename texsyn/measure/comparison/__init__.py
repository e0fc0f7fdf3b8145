"""The test of whether two images show the same texture."""
