"""How large the errors of a magnet's parts may be, before its field misses a limit."""
