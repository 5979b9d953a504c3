"""From a topology's `snmp` section to its agents' settings, and to how a manager reaches them."""

import shlex
from collections.abc import Sequence

from netmgr.topology.snmp import SnmpOptions, UserOptions
from netmgr_agents.snmp.settings import LOOPBACK, Community, Settings, Target, User

_NET_SNMP_NAMES = {"sha1": "SHA", "aes128": "AES", "aes192c": "AES-192-C", "aes256c": "AES-256-C"}


def agent_settings(options: SnmpOptions, port: int = 0, targets: Sequence[Target] = ()) -> Settings:
    """`targets` are receivers besides those that the topology names."""
    users = {each.name: _user(each) for each in options.users}
    communities = [] if options.users_only else [Community(options.community.get_secret_value())]
    if options.write_community:
        communities.append(Community(options.write_community.get_secret_value(), write=True))
    named = (
        Target(
            LOOPBACK,
            each.port,
            each.version,
            each.community.get_secret_value(),
            users[each.user] if each.user else None,
            each.inform,
        )
        for each in options.receivers
    )
    return Settings(
        port=port,
        communities=tuple(communities),
        users=tuple(users.values()),
        targets=(*targets, *named),
        max_message_size=options.max_message_size,
    )


def manager_settings(options: SnmpOptions) -> dict[str, str]:
    """What netmgr.yaml says under `snmp`: the first user if there is one, else the community."""
    entries: dict[str, str | None]
    if options.users:
        user = _user(options.users[0])
        entries = {
            "version": "3",
            "user": user.name,
            "auth": user.auth,
            "auth_key": user.auth_key,
            "priv": user.priv,
            "priv_key": user.priv_key,
            "context": _context(user),
        }
    else:
        entries = {"version": "2c", "community": options.community.get_secret_value()}
    # In that file "${" would open the name of a variable.
    return {key: value.replace("${", "$${") for key, value in entries.items() if value}


def walk_command(options: SnmpOptions, port: int) -> str:
    """A line for a shell. It names a variable in the place of each secret."""
    if not options.users_only:
        public = options.community.get_secret_value() == "public"
        words = ["-v2c -c", "public" if public else '"$COMMUNITY"']
    else:
        user = _user(options.users[0])
        level = "authPriv" if user.priv else "authNoPriv" if user.auth else "noAuthNoPriv"
        words = ["-v3 -l", level, "-u", shlex.quote(user.name)]
        if user.auth:
            words += ["-a", _net_snmp_name(user.auth), '-A "$AUTH_KEY"']
        if user.priv:
            words += ["-x", _net_snmp_name(user.priv), '-X "$PRIV_KEY"']
        if context := _context(user):
            words += ["-n", shlex.quote(context)]
    return f"snmpwalk {' '.join(words)} {LOOPBACK}:{port} .1"


def _user(options: UserOptions) -> User:
    return User(
        options.name,
        None if options.auth == "none" else options.auth,
        options.auth_key.get_secret_value(),
        None if options.priv == "none" else options.priv,
        options.priv_key.get_secret_value(),
        options.write,
        options.contexts,
    )


def _context(user: User) -> str:
    return min(user.contexts or ("",))


def _net_snmp_name(protocol: str) -> str:
    if protocol in ("md5", "des"):
        return protocol.upper()
    return _NET_SNMP_NAMES.get(protocol) or f"{protocol[:3].upper()}-{protocol[3:]}"
