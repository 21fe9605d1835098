"""Tests on a residual: its colour, its evenness, its outliers and its clipping."""
