"""What users get back, and its text, JSON and pictures."""

from .fit import Fit

__all__ = ["Fit"]  # Pickles of the first release look for it here.
