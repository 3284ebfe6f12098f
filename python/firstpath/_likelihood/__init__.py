"""The statistical density of a measured range."""
