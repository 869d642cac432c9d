"""A straight magnet with its ends: what is solved in three dimensions, and what is read from it."""
