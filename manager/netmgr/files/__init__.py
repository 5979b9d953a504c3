"""Reading files as people really save them, with errors that name the file and line."""
