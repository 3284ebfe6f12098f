"""Random cities, their files, and the conditions of a link."""
