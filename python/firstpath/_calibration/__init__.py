"""A localizer from a log alone, and what is amiss where none fits."""
