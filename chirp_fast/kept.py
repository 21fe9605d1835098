"""Serves only pickles of the first release, which name this module."""

from .inputs.held_data import KeptData

__all__ = ["KeptData"]
