"""The stages of the workflow: files in, files out."""
