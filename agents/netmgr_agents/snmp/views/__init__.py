"""What an emulated router shows over SNMP, a module for each MIB."""
