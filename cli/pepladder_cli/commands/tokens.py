"""`pepladder token`: run where the database can be reached, as the first token needs no token."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import PepladderError
from pepladder_cli.commands.options import argument
from pepladder_cli.commands.remote import print_table, say
from pepladder_cli.commands.roles import DataDir, start_role

if TYPE_CHECKING:
    from pepladder_models.state.tokens import Tokens

app = typer.Typer(
    no_args_is_help=True, help="Create, change, list and revoke the API's tokens, on the server."
)

Name = Annotated[str, argument("NAME")]
Groups = Annotated[
    list[str] | None,
    typer.Option(
        "--group", metavar="GROUP", help="A group's tokens see each other's jobs. Repeatable."
    ),
]
MaxPriority = Annotated[
    int | None, typer.Option(min=-10, max=10, metavar="N", help="The highest that it may ask for.")
]


@app.command("create")
def create(
    name: Name,
    admin: Annotated[
        bool, typer.Option("--admin", help="See every job, and register models.")
    ] = False,
    groups: Groups = None,
    max_priority: MaxPriority = None,
    data_dir: DataDir = None,
) -> None:
    """Print a new token.

    NAME is an instrument or a person. The token sees the jobs submitted under that name.
    """
    with _tokens(data_dir, may_be_new=True) as tokens:
        typer.echo(tokens.create(name, admin, _named(groups or []), max_priority))
    say("Set it as PEPLADDER_TOKEN on the client. It cannot be shown again.")


@app.command("set")
def change(
    name: Name, groups: Groups = None, max_priority: MaxPriority = None, data_dir: DataDir = None
) -> None:
    """Change a token's groups or its highest priority.

    The groups that you give replace its old ones; `--group none` leaves them all.
    """
    if not groups and max_priority is None:
        raise PepladderError("give --group or --max-priority")
    with _tokens(data_dir) as tokens:
        tokens.change(name, _named(groups) if groups else None, max_priority)
    say(f"Changed the token of {name}")


@app.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """List the tokens' names."""
    with _tokens(data_dir) as tokens:
        groups = tokens.groups()
        print_table(
            ["NAME", "SEES", "CREATED", "MAX PRIORITY", "GROUPS"],
            (
                [
                    each.name,
                    "all jobs"
                    if each.admin
                    else "its groups'"
                    if groups[each.name]
                    else "own jobs",
                    f"{each.created_at:%Y-%m-%d}",
                    str(each.max_priority),
                    ", ".join(groups[each.name]),
                ]
                for each in tokens.all()
            ),
        )


@app.command("revoke")
def revoke(name: Name, data_dir: DataDir = None) -> None:
    """End a token at once. Its jobs stay, and a new token of that name sees them."""
    with _tokens(data_dir) as tokens:
        tokens.revoke(name)
    say(f"Revoked the token of {name}")


def _named(groups: list[str]) -> list[str]:
    return [group for group in groups if group != "none"]


@contextmanager
def _tokens(data_dir: Path | None, may_be_new: bool = False) -> Iterator["Tokens"]:
    deployment = start_role("token", data_dir)

    from pepladder_models.store import Store

    try:
        if not deployment.database_url:
            _announce(deployment.data_dir, may_be_new)
        with Store(deployment) as store:
            store.migrate()
            yield store.tokens
    except OSError as error:
        raise PepladderError(f"cannot use {deployment.data_dir}: {error.strerror}") from None


def _announce(folder: Path, may_be_new: bool) -> None:
    """A token in the wrong folder would silently not work."""
    advice = "give the service's --data-dir, or set its PEPLADDER_DATABASE_URL"
    if (folder / "pepladder.db").exists():
        say(f"Using the database in {folder}")
    elif may_be_new:
        say(f"Starting a new database in {folder}. For a service that has one, {advice}.")
    else:
        raise PepladderError(f"there is no database in {folder}; {advice}")
