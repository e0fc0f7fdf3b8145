"""The coherent method: lay out patches on a coarse level, then mend their seams level by level."""
