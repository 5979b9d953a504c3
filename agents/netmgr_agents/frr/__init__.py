"""NETCONF for a Linux router that runs FRR: its OSPF costs can be changed, through vtysh."""
