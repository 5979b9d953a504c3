"""A network manager that knows routing."""

__version__ = "1.0.0"
