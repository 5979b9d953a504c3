"""Who runs this command, for the audit trail."""

import getpass


def this_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a user id with no name, as in a container
        return "unknown"
