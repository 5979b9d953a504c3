"""SNMP, traps and files, read into the model."""
