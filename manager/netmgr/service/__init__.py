"""The use cases and their schedule. Each returns the JSON that the CLI and the API share."""
