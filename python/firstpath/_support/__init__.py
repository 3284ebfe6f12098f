"""Checks of arguments, files and optional packages: what every topic uses."""
