"""What the fronts' searches share: their seeds, the tile map, and the audit of a residual."""
