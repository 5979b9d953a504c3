"""Echo and traceroute, with packets built and parsed in Scapy."""
