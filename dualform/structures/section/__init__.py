"""The geometry of cross-sections, which structures share: `lines` and `polygons`."""
