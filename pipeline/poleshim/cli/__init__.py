"""The command: arguments, messages and exit statuses."""
