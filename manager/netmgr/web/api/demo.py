"""The demo's buttons. No other service has this route."""

from typing import Literal

from netmgr.service.manager import Json, Manager
from netmgr.service.users import OPERATOR
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import Arguments
from netmgr.web.api.operations import Operations
from netmgr.web.site import site

operations = Operations("Demo")


class DemoArguments(Arguments):
    action: Literal["cut_link", "plant_loop", "repair"]


@operations.post("/demo", r.fields(done=r.TEXT), OPERATOR)
def demo(manager: Manager, asked: DemoArguments) -> Json:
    """Break or mend the demo's lab. The manager finds out by polling."""
    getattr(site().demo, asked.action)()
    return {"done": asked.action}
