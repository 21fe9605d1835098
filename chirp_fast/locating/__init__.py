"""Every local pattern of data too large, or too crowded, for one fit."""

from .stream import locate

__all__ = ["locate"]
