"""The YANG modules of netmgr, and the code that loads them and validates data."""
