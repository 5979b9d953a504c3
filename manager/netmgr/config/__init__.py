"""netmgr.yaml: its schema, a file to a section, and how it is found and read."""
