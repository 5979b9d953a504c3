"""Arguments that several operations share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from netmgr.model.changes import HIGHEST_COST, LinkRequest
from netmgr.service.times import parse_at
from netmgr.topology.schema import MAX_LINKS

# PostgreSQL takes no NUL in text.
Text = Annotated[str, Field(max_length=1000, pattern=r"^[^\x00]*$")]
Time = Annotated[Text, Field(description="ISO 8601, or as in `10m ago`.", examples=["now"])]
Destination = Annotated[Text, Field(description="A router's name, or an address.")]
Cost = Annotated[int, Field(ge=1, le=HIGHEST_COST)]
Offset = Annotated[int, Field(ge=0, le=10**9)]
Limit = Annotated[int, Field(ge=1, le=10_000)]
PAGE = 1000


class Arguments(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class Page(Arguments):
    offset: Offset = 0
    limit: Limit = PAGE


class When(Arguments):
    at: Time | None = None

    @property
    def moment(self) -> float | None:
        return parse_at(self.at)


class Where(When):
    vrf: Text = ""


class Link(Arguments):
    ends: tuple[Text, Text]
    interface: Text = Field("", description="Of the first end, to pick one of parallel links.")


class LinkCost(Link):
    cost: Cost | tuple[Cost | None, Cost | None] = Field(
        description="Both ways, or [there, back], where null keeps that cost."
    )

    def request(self) -> LinkRequest:
        there, back = (self.cost, self.cost) if isinstance(self.cost, int) else self.cost
        return LinkRequest(*self.ends, there, back, self.interface)


LinkCosts = Annotated[list[LinkCost], Field(max_length=MAX_LINKS)]
