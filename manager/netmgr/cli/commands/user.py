import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from netmgr.cli.options import AsJson, open_manager
from netmgr.cli.output import finish, note, say, table
from netmgr.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="""Manage the dashboard's users and API tokens. A running service sees changes at once.

    Examples:
      netmgr user add ops --role operator
      netmgr user token ops --label backups
    """,
)


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"


Name = Annotated[str, typer.Argument(metavar="NAME")]
PasswordFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Holds the password. Else it is asked for, or piped in."),
]


@app.command()
def add(
    ctx: typer.Context,
    name: Name,
    role: Annotated[
        Role, typer.Option(help="A viewer reads; an operator also probes and changes.")
    ] = Role.VIEWER,
    password_file: PasswordFile = None,
    replace: Annotated[bool, typer.Option("--replace", help="Also if the user exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Add a user.

    Examples:
      netmgr user add ops --role operator
      netmgr user add prometheus --password-file secret.txt
    """
    from netmgr.service.users import add_user

    manager = open_manager(ctx, need_secrets=False)
    result = add_user(manager, name, role.value, _password(password_file), replace=replace)
    finish(result, as_json, lambda user: say(f"{user['name']} can log in as {user['role']}."))


@app.command()
def password(
    ctx: typer.Context, name: Name, password_file: PasswordFile = None, as_json: AsJson = False
) -> None:
    """Set a user's password, and end their sessions.

    Example:
      netmgr user password ops
    """
    from netmgr.service.users import set_password

    result = set_password(open_manager(ctx, need_secrets=False), name, _password(password_file))
    finish(result, as_json, lambda user: say(f"{user['name']} has a new password."))


@app.command()
def remove(ctx: typer.Context, name: Name, as_json: AsJson = False) -> None:
    """Remove a user, with their tokens and sessions.

    Example:
      netmgr user remove ops
    """
    from netmgr.service.users import remove_user

    result = remove_user(open_manager(ctx, need_secrets=False), name)
    finish(result, as_json, lambda user: say(f"Removed {user['name']}."))


@app.command("list")
def list_(ctx: typer.Context, as_json: AsJson = False) -> None:
    """List users and tokens.

    Example:
      netmgr user list
    """
    from netmgr.service.users import list_users

    finish(list_users(open_manager(ctx, need_secrets=False)), as_json, _show_users)


@app.command()
def token(
    ctx: typer.Context,
    name: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "",
    lifetime: Annotated[
        str | None, typer.Option("--for", metavar="TIME", help="Such as 90d. Default: no end.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print a new API token, which has the user's role.

    Example:
      netmgr user token ops --label backups --for 90d
    """
    from netmgr.service.users import add_token

    result = add_token(open_manager(ctx, need_secrets=False), name, label, lifetime)
    finish(result, as_json, _show_token)


@app.command()
def revoke(
    ctx: typer.Context,
    number: Annotated[int, typer.Argument(metavar="ID")],
    as_json: AsJson = False,
) -> None:
    """End an API token.

    Example:
      netmgr user revoke 3
    """
    from netmgr.service.users import revoke_token

    result = revoke_token(open_manager(ctx, need_secrets=False), number)
    finish(result, as_json, lambda gone: say(f"Token {gone['id']} no longer works."))


def _password(file: Path | None) -> str:
    from getpass import getpass

    from netmgr.files.text import MEBIBYTE, decode, read_text

    if file and str(file) != "-":
        return read_text(file, MEBIBYTE).rstrip("\r\n")
    if not sys.stdin.isatty():
        return decode(sys.stdin.buffer.read(MEBIBYTE), Path("standard input")).rstrip("\r\n")
    if (typed := getpass("Password: ")) != getpass("Once more: "):
        raise InputError("The two passwords differ", "Nothing was changed.")
    return typed


def _show_token(result: dict[str, Any]) -> None:
    say(result["token"])
    note(f"Token {result['id']} is not shown again. Send it as `Authorization: Bearer TOKEN`.")


def _show_users(result: dict[str, Any]) -> None:
    from netmgr.service.times import for_people

    if not result["users"]:
        say("There are no users. `netmgr user add NAME --role operator` makes one.")
        return
    table(["User", "Role"], [(user["name"], user["role"]) for user in result["users"]])
    if result["tokens"]:
        say()
        table(
            ["Token", "User", "Label", "Ends"],
            [
                (each["id"], each["user"], each["label"], for_people(each["expires_at"]) or "never")
                for each in result["tokens"]
            ],
        )
