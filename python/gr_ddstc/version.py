"""The one place that states the version; the build reads it from here."""

__version__ = "1.3.0"
