"""`pepladder fasta`: proteins in the service."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder_cli.commands.options import argument
from pepladder_cli.commands.remote import BRIEF_SECONDS, print_table, say, with_client

if TYPE_CHECKING:
    from pepladder_cli.client import Client

app = typer.Typer(no_args_is_help=True, help="Register FASTA files with the service.")

Name = Annotated[str, argument("NAME")]


@app.command("add")
@with_client(BRIEF_SECONDS)
def add(name: Name, file: Annotated[Path, argument("FILE")], client: "Client") -> None:
    """Share proteins with everyone who uses the service.

    FILE is a FASTA, plain or gzipped, and NAME is what `submit --fasta` will call it. To give a
    name other proteins needs an admin's token. To keep a file private, give it to `submit --fasta`.
    """
    fasta = client.add_fasta(name, file)
    say(f"Registered {name} ({fasta['proteins']:,} proteins), shared with every token")
    say(f"Use it with --fasta {name}, or --contaminants {name}")


@app.command("list")
@with_client(BRIEF_SECONDS)
def list_fastas(client: "Client") -> None:
    """List the FASTA files that you may use."""
    print_table(
        ["NAME", "PROTEINS", "RESIDUES", "ADDED", "BY", "ACCESS"],
        (
            [
                each["name"],
                f"{each['proteins']:,}",
                f"{each['residues']:,}",
                each["created_at"][:10],
                each.get("owner", ""),
                "shared" if each.get("shared", True) else "private",
            ]
            for each in client.fastas()
        ),
    )


@app.command("remove")
@with_client(BRIEF_SECONDS)
def remove(name: Name, client: "Client") -> None:
    """Remove a file that you added. Jobs that use it keep it until they are deleted."""
    client.remove_fasta(name)
    say(f"Removed {name}")
