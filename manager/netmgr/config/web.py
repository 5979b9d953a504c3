"""The `web:` section: where the dashboard listens, and who must log in."""

import re
from ipaddress import ip_address
from typing import NamedTuple

from pydantic import Field, field_validator

from netmgr.config.durations import Duration
from netmgr.errors import InputError
from netmgr.files.schema import Settings, invalid

DEFAULT_LISTEN = "127.0.0.1:8080"
_HOST_NAME = re.compile(r"[a-z0-9_]([a-z0-9_.-]{0,251}[a-z0-9_])?")


class Endpoint(NamedTuple):
    host: str  # an address
    port: int

    @property
    def loopback(self) -> bool:
        return ip_address(self.host).is_loopback

    @property
    def url(self) -> str:
        """For a browser on this machine."""
        everywhere = ip_address(self.host).is_unspecified
        return f"http://{self._replace(host='127.0.0.1') if everywhere else self}/"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_listen(text: str) -> Endpoint:
    host, _, port = text.strip().rpartition(":")
    try:
        address = ip_address("127.0.0.1" if host == "localhost" else host.strip("[]"))
        if 0 <= int(port) < 65536:
            return Endpoint(str(address), int(port))
    except ValueError:
        pass
    cure = f"Write an address and a port, as in {DEFAULT_LISTEN} or '[::]:8080'."
    raise InputError(f"Cannot listen on '{text}'", cure)


class WebSettings(Settings):
    listen: str = DEFAULT_LISTEN
    hosts: tuple[str, ...] = ()  # further names by which browsers reach it
    require_login: bool = False  # on loopback too
    session_lifetime: Duration = Field(default=12 * 3600, ge=60, le=366 * 86_400)

    @field_validator("listen")
    @classmethod
    def _address_and_port(cls, listen: str) -> str:
        try:
            parse_listen(listen)
        except InputError as error:
            raise invalid(f"cannot listen on '{listen}'", error.cure) from None
        return listen

    @field_validator("hosts")
    @classmethod
    def _bare_names(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(host.lower().removesuffix(".") for host in hosts)
        for place, name in enumerate(names):
            if not _HOST_NAME.fullmatch(name):
                cure = "Write the name alone, as in netmgr.example.org."
                raise invalid(f"'{name}' is not a host's name", cure, place)
        return names
