"""Three dimensions: the scalar potential of a straight magnet, on prisms."""
