"""The release number, in a file of its own so that it is read without any import."""

__version__ = "0.2.0"
