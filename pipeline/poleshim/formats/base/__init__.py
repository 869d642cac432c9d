"""What all readers and writers stand on: text, TOML, tables, and safe writing."""
