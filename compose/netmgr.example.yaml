# Copy this to netmgr.yaml, beside it, and list your routers.
database: postgresql://netmgr:${file:/run/secrets/database_password}@postgres/netmgr
defaults:
  snmp: {version: 2c, community: "${file:/run/secrets/snmp_community}"}
routers:
  - {name: core1, host: 192.0.2.1}
web:
  hosts: [serve]  # as Prometheus calls it; add the name that browsers use
