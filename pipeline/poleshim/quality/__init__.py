"""What is read from a field: flatness, good field and harmonics."""
