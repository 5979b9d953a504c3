"""The model in a database, with its history."""
