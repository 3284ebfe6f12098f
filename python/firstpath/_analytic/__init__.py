"""The distributions of the first reflection."""
