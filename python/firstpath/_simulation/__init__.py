"""Links drawn in random cities."""
