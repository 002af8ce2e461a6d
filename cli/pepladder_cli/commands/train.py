"""`pepladder train`: a model for a lab's own instrument, enzyme or label."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pepladder.writers.output import check_output, write_atomically
from pepladder_cli.commands.options import argument, build_settings, flag_group, survey_lines

if TYPE_CHECKING:
    from pepladder.settings import Settings


@flag_group(
    "settings",
    build_settings,
    without=("open_mod", "method", "top", "effort", "chimeric", "consensus"),
)
def train(
    files: Annotated[list[Path], argument("FILE", readable=False)],
    settings: "Settings",
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="MODEL", readable=False, help="Such as lab.pepmodel."
        ),
    ],
    from_scratch: Annotated[
        bool,
        typer.Option(
            "--from-scratch", help="Start from new weights. Needs 1,000 peptides or more."
        ),
    ] = False,
    epochs: Annotated[
        int | None,
        typer.Option(
            min=1, max=1000, metavar="N", help="Passes over the spectra. Default: by their number."
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same model.")
    ] = 0,
) -> None:
    """Fit a model to your own annotated spectra.

    A FILE is an MGF with a SEQ= line in each spectrum, or with --fasta any run. It fine-tunes the
    shipped model, or --model.
    """
    check_output(output, files)

    from rich.console import Console
    from rich.progress import track
    from threadpoolctl import threadpool_limits

    from pepladder.evaluation.matched_labels import CAVEAT
    from pepladder.runs.local import load_own_model
    from pepladder.training import own_model

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    begun: set[str] = set()

    def show(items: Iterable[Any], stage: str, total: int) -> Iterable[Any]:
        label = f"Fitting the {stage}{' again, on all peptides' if stage in begun else ''}"
        begun.add(stage)
        if console.is_interactive:
            return track(items, label, total, console=console)
        console.print(label)
        return items

    threadpool_limits(1)
    base = load_own_model(settings)
    settings = settings.replace(
        open_mod=False, method="auto", top=1, effort="normal", chimeric=False, consensus=False
    )
    data = own_model.read_training_set(files, settings, base)
    for file, outcome in zip(files, data.surveys, strict=True):
        console.print(f"{file.name}: " + "\n  ".join(survey_lines(outcome)))
    console.print(f"{len(data.examples):,} usable spectra, instrument {data.settings.instrument}")
    if settings.fasta:
        console.print(CAVEAT)
    for cause, count in data.left_out.most_common():
        console.print(f"  {count:,} left out: {cause}")
    trained = own_model.train(
        data, base, from_scratch=from_scratch, epochs=epochs, seed=seed, track=show
    )
    write_atomically(output, [trained.model.to_bytes()])
    before, after = trained.before, trained.after
    console.print(
        f"On {trained.held_out:,} spectra of peptides that were held out, peptide recall went from "
        f"{before.peptide_recall:.3f} to {after.peptide_recall:.3f} and residue recall from "
        f"{before.residue_recall:.3f} to {after.residue_recall:.3f}."
    )
    if not trained.is_recalibrated:
        console.print("Those are too few to calibrate on, so the base model's calibration is kept.")
    console.print(f"Wrote {output}; use it with --model.")
    if after.peptide_recall <= before.peptide_recall:
        console.print(
            "It read no more of those peptides than the base model. Before you rely on it, "
            "compare the two on other spectra with `pepladder evaluate`."
        )
