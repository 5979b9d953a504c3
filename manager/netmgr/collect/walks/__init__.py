"""Recorded walks: snmpsim's .snmprec, and the text that snmpwalk prints."""
