"""From a specification to a checked pole, and the searches behind the saturation abacus."""
