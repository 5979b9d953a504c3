"""The commands, by what they are for. `netmgr --help` prints this without importing any."""

SECTIONS = {
    "Get started": {
        "demo": "Tour a small lab, then leave it and the dashboard running.",
        "init": "Write a commented netmgr.yaml.",
        "discover": "Find routers from a first one and write the inventory.",
        "doctor": "Test access to each router and say what can be checked.",
    },
    "Read and check": {
        "poll": "Read the routers over SNMP and store what they say.",
        "import": "Store route lists and recorded SNMP walks.",
        "check": "Look for loops, black holes and wrong paths.",
        "routes": "Show a router's routes.",
        "path": "Show the observed and the computed paths side by side.",
        "diff": "Show what changed between two times.",
        "ping": "Send ICMP echo requests.",
        "traceroute": "Measure a path and compare it with the tables.",
        "export": "Write route lists, or a poll as walks.",
    },
    "Watch": {
        "serve": "Poll, check and alert all day, with the dashboard and API.",
        "alerts": "List, acknowledge and silence alerts.",
    },
    "Plan and change": {
        "what-if": "Predict what a failure or a new cost would do.",
        "optimize": "Search for costs that lower the highest utilisation.",
        "explain": "Show Dijkstra and Bellman-Ford step by step.",
        "push-config": "Change link costs on all routers or none, with no loop.",
        "drain": "Move traffic off a link.",
        "undrain": "Give a drained link its cost back.",
        "changes": "List the changes that were pushed.",
        "rollback": "Undo a change.",
        "get-config": "Print a router's configuration, read over NETCONF.",
    },
    "Administer": {
        "user": "Manage the dashboard's users and API tokens.",
        "forget": "Stop checking a router; its history stays.",
        "db": "Back up or copy the database.",
        "worker": "Run polls and probes for a site (PostgreSQL).",
    },
    "Routers": {
        "lab": "Run emulated routers.",
        "agent": "Serve NETCONF on a Linux router.",
    },
}
COMMANDS = [name for section in SECTIONS.values() for name in section]
UNLISTED = ["flows"]  # of use only with an OpenFlow controller
