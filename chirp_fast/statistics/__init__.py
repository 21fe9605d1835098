"""Noise, significance, covariances and bounds."""
