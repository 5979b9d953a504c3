"""One router of the inventory."""

import re
from ipaddress import ip_address

from pydantic import Field, field_validator

from netmgr.config.netconf import NetconfSettings
from netmgr.config.probes import ProbeEndpoint
from netmgr.config.sdn import SwitchSettings
from netmgr.config.snmp import SnmpSettings
from netmgr.files.schema import Settings, invalid

DEFAULT_SITE = "default"


class RouterDefaults(Settings):
    site: str = Field(default=DEFAULT_SITE, pattern=r"^[\w.-]+$", max_length=60)
    snmp: SnmpSettings = Field(default_factory=SnmpSettings)
    netconf: NetconfSettings | None = None
    probe: ProbeEndpoint | None = None


class RouterConfig(RouterDefaults):
    name: str = Field(min_length=1, max_length=255)
    host: str
    openflow: SwitchSettings | None = None

    @field_validator("host")
    @classmethod
    def _address_or_name(cls, host: str) -> str:
        host = host.strip().removeprefix("[").removesuffix("]")
        try:
            ip_address(host)
        except ValueError:
            if re.fullmatch(r"[\d.]*", host) or not re.fullmatch(r"\w[\w.-]{0,252}", host):
                cure = "Write an address or a host name alone; a port goes under snmp: or netconf:."
                raise invalid(f"'{host}' is no address or host name", cure) from None
        return host
