"""The version of pardist."""

__version__ = "0.3.0"
