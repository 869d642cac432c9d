"""Charts in matplotlib."""
