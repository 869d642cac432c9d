"""Tables of numbers as people really save them: text, CSV, xlsx and JSON."""
