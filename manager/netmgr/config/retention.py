"""The `retention:` section: how long the service keeps each kind of record."""

from pydantic import Field

from netmgr.config.durations import Duration
from netmgr.files.schema import Settings

DAY = 86_400


class Retention(Settings):
    history: Duration = Field(default=90 * DAY, ge=3600)  # routes, states and resolved alerts
    samples: Duration = Field(default=DAY, ge=600)
    five_minute_samples: Duration = Field(default=14 * DAY, ge=3600)
    hourly_samples: Duration = Field(default=400 * DAY, ge=3600)
