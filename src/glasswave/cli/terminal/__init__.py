"""What the user sees: `messages` for errors and notes, `display` for tables and progress, and their `encoding`."""
