"""`pepladder model`: a lab's own models in the service."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder_cli.commands.options import argument
from pepladder_cli.commands.remote import BRIEF_SECONDS, print_table, say, with_client

if TYPE_CHECKING:
    from pepladder_cli.client import Client

app = typer.Typer(no_args_is_help=True, help="Register trained models with the service.")

Name = Annotated[str, argument("NAME")]


@app.command("add")
@with_client(BRIEF_SECONDS)
def add(
    name: Name,
    file: Annotated[Path, argument("FILE")],
    client: "Client",
) -> None:
    """Register a model once, for every worker.

    FILE comes from `pepladder train`, and NAME is what `submit --model` will call it. Where the
    service asks for tokens, this needs an admin's.
    """
    model = client.add_model(name, file)
    say(f"Registered {name} ({model['instrument']}, {model['digest']}); use it with --model {name}")


@app.command("list")
@with_client(BRIEF_SECONDS)
def list_models(client: "Client") -> None:
    """List the registered models."""
    print_table(
        ["NAME", "INSTRUMENT", "DIGEST", "ADDED"],
        (
            [model["name"], model["instrument"], model["digest"], model["created_at"][:10]]
            for model in client.models()
        ),
    )


@app.command("remove")
@with_client(BRIEF_SECONDS)
def remove(name: Name, client: "Client") -> None:
    """Free a name. Jobs that use the model go on."""
    client.remove_model(name)
    say(f"Removed {name}")
