"""SNMP on the wire: messages, their security, and walks that survive faulty agents."""
