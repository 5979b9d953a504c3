"""The OpenFlow controller's `sdn:` section, and a switch's `openflow:` settings."""

from collections.abc import Mapping
from ipaddress import IPv4Interface, IPv4Network, ip_address
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from netmgr.config.durations import Duration
from netmgr.errors import did_you_mean
from netmgr.files.schema import RelativePath, Settings, invalid
from netmgr.model.flows import PROTOCOLS

MOST_POLICIES = 64


def _hexadecimal(written: Any) -> Any:
    """Switches print these numbers in hexadecimal, with or without 0x or colons."""
    if not isinstance(written, str):
        return written
    try:
        return int(written.replace(":", ""), 16)
    except ValueError:
        cure = "Write up to 16 hexadecimal digits, as ovs-ofctl prints them."
        raise invalid(f"'{written[:40]}' is not a hexadecimal number", cure) from None


def _protocol(written: Any) -> Any:
    if not isinstance(written, str) or written.isdecimal():
        return written
    if written.lower() not in PROTOCOLS:
        raise invalid(f"unknown protocol '{written[:40]}'", "Write tcp, udp, icmp or a number.")
    return PROTOCOLS[written.lower()]


def _listed(written: Any) -> Any:
    return [written] if isinstance(written, str) else written


Hexadecimal = Annotated[int, Field(ge=0, lt=1 << 64), BeforeValidator(_hexadecimal)]


class PortSettings(Settings):
    address: IPv4Interface | None = None  # the gateway of the hosts on this port
    cost: int | None = Field(default=None, ge=1, le=65535)

    @field_validator("address")
    @classmethod
    def _a_gateway(cls, address: IPv4Interface) -> IPv4Interface:
        subnet = address.network
        no_host = subnet.prefixlen < 31 and address.ip in (subnet[0], subnet[-1])
        if no_host or not 0 < subnet.prefixlen < 32:
            cure = "Write the hosts' gateway with the subnet's length, as in 10.0.1.1/24."
            raise invalid(f"{address} is not a gateway's address", cure)
        return address


class SwitchSettings(Settings):
    datapath_id: Hexadecimal
    snmp: bool = False
    certificate_name: str | None = None
    ports: dict[str, PortSettings] = Field(default_factory=dict)

    @field_validator("ports")
    @classmethod
    def _a_subnet_each(cls, ports: dict[str, PortSettings]) -> dict[str, PortSettings]:
        first: dict[IPv4Network, str] = {}
        for name, port in ports.items():
            if port.address and first.setdefault(port.address.network, name) != name:
                problem = f"{first[port.address.network]} has the same subnet"
                raise invalid(problem, "Switches route here: give each port its own.", name)
        return ports


class TlsSettings(Settings):
    certificate: RelativePath
    key_file: RelativePath
    client_ca: RelativePath


class Traffic(Settings):
    source: IPv4Network | None = None
    destination: IPv4Network | None = None
    protocol: Annotated[int, Field(ge=0, le=255), BeforeValidator(_protocol)] | None = None
    source_port: int | None = Field(default=None, ge=0, le=65535)
    destination_port: int | None = Field(default=None, ge=0, le=65535)

    @model_validator(mode="after")
    def _ports_need_a_protocol(self) -> Self:
        has_port = self.source_port is not None or self.destination_port is not None
        if has_port and self.protocol not in (PROTOCOLS["tcp"], PROTOCOLS["udp"]):
            raise invalid("a port needs its protocol", "Add protocol: tcp or protocol: udp.")
        return self


class Policy(Settings):
    match: Traffic = Field(default_factory=Traffic)
    drop: bool = False
    avoid: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if self.drop == bool(self.avoid):
            raise invalid("a policy does one thing", "Write either drop: true or avoid: ROUTER.")
        if self.drop and self.match == Traffic():
            raise invalid("this policy would drop everything", "Say what to drop under match:.")
        return self


class SdnSettings(Settings):
    listen: str = "127.0.0.1:6653"
    tls: TlsSettings | None = None
    lldp_interval: Duration = Field(default=2, ge=0.1, le=300)
    accepted_cookies: tuple[Hexadecimal, ...] = ()
    policy: tuple[Policy, ...] = Field(default=(), max_length=MOST_POLICIES)

    @property
    def endpoint(self) -> tuple[str, int]:
        host, _, port = self.listen.strip().rpartition(":")
        return str(ip_address(host.strip("[]"))), int(port)

    @model_validator(mode="after")
    def _safe_to_listen(self) -> Self:
        try:
            host, port = self.endpoint
        except ValueError:
            host, port = "", 0
        if not 0 < port < 65536:
            cure = "Write an address and a port, as in 127.0.0.1:6653."
            raise invalid(f"cannot listen on '{self.listen}'", cure, "listen")
        if self.tls is None and not ip_address(host).is_loopback:
            cure = "Add tls: with certificate, key_file and client_ca."
            raise invalid("beyond loopback, switches must show a certificate", cure, "listen")
        return self


def check_switches(sdn: SdnSettings | None, routers: Mapping[str, SwitchSettings | None]) -> None:
    """`routers` is the whole inventory, in its order."""
    names: dict[int, str] = {}
    for place, (name, switch) in enumerate(routers.items()):
        if switch is None:
            continue
        within = ("routers", place, "openflow")
        if sdn is None:
            raise invalid("no controller is configured", "Add `sdn: {}` at the top level.", *within)
        if switch.certificate_name and not sdn.tls:
            raise invalid("certificate_name needs TLS", "Add tls: under sdn:.", *within)
        if (first := names.setdefault(switch.datapath_id, name)) != name:
            raise invalid(f"{first} has the same datapath_id", "Give each its own.", *within)
    for place, policy in enumerate(sdn.policy if sdn else ()):
        for name in sorted(set(policy.avoid) - set(names.values())):
            cure = did_you_mean(name, list(names.values()))
            raise invalid(f"there is no switch '{name}'", cure, "sdn", "policy", place, "avoid")
