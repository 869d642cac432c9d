"""Tables of the best shim against the field: how they are searched, checked and read."""
