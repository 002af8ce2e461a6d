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
    no_args_is_help=True, help="Create, list and revoke the API's tokens, on the server."
)

Name = Annotated[str, argument("NAME")]


@app.command("create")
def create(
    name: Name,
    admin: Annotated[
        bool, typer.Option("--admin", help="See every job, and register models.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new token.

    NAME is an instrument or a person. The token sees the jobs submitted under that name.
    """
    with _tokens(data_dir, may_be_new=True) as tokens:
        typer.echo(tokens.create(name, admin))
    say("Set it as PEPLADDER_TOKEN on the client. It cannot be shown again.")


@app.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """List the tokens' names."""
    with _tokens(data_dir) as tokens:
        print_table(
            ["NAME", "SEES", "CREATED"],
            (
                [each.name, "all jobs" if each.admin else "own jobs", f"{each.created_at:%Y-%m-%d}"]
                for each in tokens.all()
            ),
        )


@app.command("revoke")
def revoke(name: Name, data_dir: DataDir = None) -> None:
    """End a token at once. Its jobs stay, and a new token of that name sees them."""
    with _tokens(data_dir) as tokens:
        tokens.revoke(name)
    say(f"Revoked the token of {name}")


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
