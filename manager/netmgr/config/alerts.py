"""The `alerts:` and `overrides:` sections."""

import re
from ipaddress import ip_network
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SecretStr

from netmgr.config.durations import Duration
from netmgr.files.schema import Settings, invalid
from netmgr.model.routes import Prefix


def _url(secret: SecretStr) -> SecretStr:
    if not re.match(r"[A-Za-z][A-Za-z0-9+]*://", secret.get_secret_value()):
        raise invalid("a receiver is not a URL", "Write it as json://HOST:PORT/PATH or the like.")
    return secret


def _prefix(text: object) -> Prefix:
    try:
        return ip_network(str(text).strip())
    except ValueError:
        cure = "Write it as 192.0.2.0/24, with no host bits set."
        raise invalid(f"'{text}' is not a prefix", cure) from None


Urls = Annotated[
    tuple[Annotated[SecretStr, AfterValidator(_url)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class AlertSettings(Settings):
    notify: Urls = ()
    alertmanager: Urls = ()
    confirm_after: Duration = Field(default=0.5, ge=0)  # for a loop or a silent router
    settle_time: Duration = Field(default=5, ge=0)  # for what convergence may yet mend
    flap_window: Duration = Field(default=300, gt=0)
    remind_after: Duration = Field(default=4 * 3600, ge=0)  # 0: never


class Override(Settings):
    """A router is meant to route this prefix, and those within it, off the computed path."""

    router: str
    prefix: Annotated[Prefix, PlainValidator(_prefix)]
    vrf: str = ""
    reason: str = ""
