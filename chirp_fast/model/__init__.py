"""What is fitted: components and their aliases, coordinates, bases and synthesis."""

from .component import Component

__all__ = ["Component"]  # Pickles of the first release look for it here.
