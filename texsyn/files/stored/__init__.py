"""The formats that texsyn defines: models and source maps."""
