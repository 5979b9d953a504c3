from netmgr.errors import InputError


class SettingsError(InputError):
    """Settings that no router could run. The router keeps those it had."""


def require_range(what: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise SettingsError(f"{what} cannot be {value}", f"Give {lowest} to {highest}.")
