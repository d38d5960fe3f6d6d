"""What several readers share. No module here reads a format of its own."""
