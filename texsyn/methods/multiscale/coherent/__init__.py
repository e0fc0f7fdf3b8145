"""The coherent method: quilt patches on a coarse level, then refine their seams on every level."""
