"""The SNMP face of a router: MIB objects as data, and the agent that serves them."""
