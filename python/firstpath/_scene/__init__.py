"""Walls, and the paths among them."""
