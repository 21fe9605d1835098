"""Exactly what a chirp is: least squares from a start inside its lobe."""
