# netmgr's settings. Only a router's name and host are required.
# ${NAME} is read from the environment, and ${file:PATH} from a file.

database: sqlite:///netmgr.db    # relative to this file; or postgresql://USER@HOST/DATABASE
poll_interval: 30                # seconds between polls, in `netmgr serve`

# Merged under each router's own settings.
defaults:
  snmp: {version: 2c, community: "${SNMP_COMMUNITY}"}

# `netmgr discover SEED --within CIDR` can find these for you.
routers:
#  - name: core1
#    host: 192.0.2.1
#    netconf: {port: 830, username: ops, key_file: ~/.ssh/id_ed25519}   # for push-config
#  - name: core2
#    host: 192.0.2.2
#    snmp: {version: 3, user: ops, auth: sha256, auth_key: "${AUTH}", priv: aes128, priv_key: "${PRIV}"}

# Routers' SSH host keys must be listed here before NETCONF is used.
# netconf_known_hosts: ~/.ssh/known_hosts

# With traps, `netmgr serve` polls a router as soon as something changes on it.
# traps: {listen: "0.0.0.0:162"}

# alerts:
#   notify: ["json://localhost:9000/hook"]      # Apprise URLs: webhook, mail, Slack, ...
#   alertmanager: ["http://localhost:9093"]

# The dashboard. Any address but loopback needs a user: `netmgr user add`.
# web: {listen: "127.0.0.1:8080"}

# Static routes that are meant to differ from the computed path.
# overrides:
#   - {router: core1, prefix: 203.0.113.0/24, reason: through the scrubbing centre}
