"""The whole of netmgr.yaml."""

from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr, SecretStr, ValidationInfo, field_validator, model_validator

from netmgr.config.alerts import AlertSettings, Override
from netmgr.config.durations import Duration
from netmgr.config.probes import ProbeSettings
from netmgr.config.retention import Retention
from netmgr.config.routers import RouterConfig
from netmgr.config.sdn import SdnSettings, check_switches
from netmgr.config.snmp import TrapSettings
from netmgr.config.web import WebSettings
from netmgr.errors import NotFoundError, did_you_mean
from netmgr.files.schema import RelativePath, Settings, invalid

POSTGRESQL_SCHEMES = ("postgres", "postgresql", "postgresql+psycopg")
_SQLITE = "sqlite:///"


class Config(Settings):
    database: SecretStr = Field(default=SecretStr(_SQLITE + "netmgr.db"), validate_default=True)
    poll_interval: Duration = Field(default=30, ge=0.1, le=86_400)
    routers: tuple[RouterConfig, ...] = ()
    netconf_known_hosts: RelativePath = Field(
        default=Path("~/.ssh/known_hosts"), validate_default=True
    )
    traps: TrapSettings | None = None
    probes: ProbeSettings = Field(default_factory=ProbeSettings)
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    overrides: tuple[Override, ...] = ()
    retention: Retention = Field(default_factory=Retention)
    web: WebSettings = Field(default_factory=WebSettings)
    sdn: SdnSettings | None = None

    _path: Path | None = PrivateAttr(default=None)

    @property
    def path(self) -> Path | None:
        """The file that this was read from."""
        return self._path

    def router(self, name: str) -> RouterConfig:
        for router in self.routers:
            if router.name == name:
                return router
        cure = did_you_mean(name, [router.name for router in self.routers])
        raise NotFoundError(f"No router '{name}' in {self.path or 'the configuration'}", cure)

    @field_validator("database")
    @classmethod
    def _supported_database(cls, secret: SecretStr, info: ValidationInfo) -> SecretStr:
        url = secret.get_secret_value()
        if url.startswith(_SQLITE) and url != _SQLITE:
            folder: Path = (info.context or {}).get("folder", Path.cwd())
            return SecretStr(_SQLITE + str(folder / Path(url.removeprefix(_SQLITE)).expanduser()))
        scheme, found, rest = url.partition("://")
        if found and scheme in POSTGRESQL_SCHEMES:
            return SecretStr(f"postgresql://{rest}")
        cure = "Write sqlite:///netmgr.db or postgresql://USER@HOST/DATABASE."
        raise invalid("the database is neither SQLite nor PostgreSQL", cure)

    @field_validator("routers")
    @classmethod
    def _distinct_names(cls, routers: tuple[RouterConfig, ...]) -> tuple[RouterConfig, ...]:
        seen = set()
        for place, router in enumerate(routers):
            if router.name in seen:
                problem = f"a second router is called '{router.name}'"
                raise invalid(problem, "Give each its own name.", place, "name")
            seen.add(router.name)
        return routers

    @model_validator(mode="after")
    def _switches_have_a_controller(self) -> Self:
        check_switches(self.sdn, {router.name: router.openflow for router in self.routers})
        return self
