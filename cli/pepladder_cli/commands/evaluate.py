"""`pepladder evaluate`: accuracy and calibration on spectra whose peptides are known."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pepladder import SettingsError
from pepladder.writers.output import check_output, write_atomically
from pepladder_cli.commands.options import argument, survey_lines, with_settings
from pepladder_cli.commands.roles import Workers

if TYPE_CHECKING:
    from pepladder.chemistry.peptide import Peptide
    from pepladder.evaluation.grading import Grade
    from pepladder.results.survey import Survey
    from pepladder.sequencing.model import Model
    from pepladder.settings import Settings
    from pepladder.spectra.spectrum import Spectrum

_PLOT_FORMATS = ("png", "svg", "pdf")


@with_settings
def evaluate(
    file: Annotated[list[Path], argument("FILE", readable=False)],
    settings: "Settings",
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="PICTURE",
            readable=False,
            help="Draw precision against coverage, and calibration, to a .png, .svg or .pdf.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    workers: Workers = None,
) -> None:
    """Measure accuracy on annotated spectra.

    A FILE is an MGF with a SEQ= line in each spectrum, or with --fasta any run, whose matches are
    then its labels. The engine sees neither the labels nor the proteins. Spectra without a
    label take part as repeats.
    """
    plot_format = plot.suffix.lower().lstrip(".") if plot else ""
    if plot:
        if plot_format not in _PLOT_FORMATS:
            raise SettingsError(f"--plot: {plot.name} should end in .png, .svg or .pdf")
        check_output(plot, file)

    from pepladder.evaluation.labels import check_labels
    from pepladder.evaluation.matched_labels import CAVEAT, labels_of
    from pepladder.kernels.parallel_compile import available_cores
    from pepladder.runs.local import load_own_model
    from pepladder.runs.survey import Sampler, survey
    from pepladder.sequencing.sequencer import warm_up

    model, workers = load_own_model(settings), workers or available_cores()
    of_files = [labels_of(each, settings, workers) for each in file]
    warm_up()
    grades, outcomes, completed, misfits = [], [], 0, 0
    for labels in of_files:
        sampler = Sampler.of(labels.spectra)
        outcomes.append(survey(settings.replace(fasta=(), contaminants=()), sampler, model))
        labelled, added, unfit = check_labels(labels.labelled, outcomes[-1])
        completed, misfits = completed + added, misfits + unfit
        grades += _graded(labelled, labels.others, outcomes[-1], model, workers)
    said = [line for each in outcomes for line in survey_lines(each)] + [CAVEAT] * bool(
        settings.fasta
    )
    report: dict[str, Any] = {
        "file": ", ".join(each.name for each in file),
        "unlabelled": sum(each.unlabelled for each in of_files),
        "labels": {
            "unreadable": sum(each.unreadable for each in of_files),
            "first_problem": next((each.first_problem for each in of_files if each.unreadable), ""),
            "given_fixed_modifications": completed,
            "misfit_precursor": misfits,
            "from_matches": bool(settings.fasta),
        },
        "settings": outcomes[0].settings.model_dump(),
        "survey": {
            "findings": [line for each in outcomes for line in each.findings],
            "warnings": [line for each in outcomes for line in each.warnings],
        },
    }
    report |= _figures(grades)
    typer.echo(json.dumps(report, indent=1) if as_json else _as_text(report, said))
    if plot:
        from pepladder.evaluation import plots

        write_atomically(plot, [plots.plot(grades, report["file"], plot_format)])


def _graded(
    labelled: "list[tuple[Spectrum, Peptide]]",
    others: "list[Spectrum]",
    outcome: "Survey",
    model: "Model | None",
    workers: int,
) -> "list[Grade]":
    from rich.console import Console
    from rich.progress import Progress

    from pepladder.evaluation.grading import grade_spectra

    console = Console(stderr=True)
    # Redrawn from here, not from a thread: the pool may fork at any time.
    with Progress(
        console=console, transient=True, auto_refresh=False, disable=not console.is_interactive
    ) as bar:
        task = bar.add_task(
            "Sequencing", total=len(labelled) + len(others) * outcome.reads_together
        )

        def show(spectra: float) -> None:
            bar.update(task, advance=spectra, refresh=True)

        return grade_spectra(labelled, outcome, model, workers, show, others)


def _figures(grades: Sequence["Grade"]) -> dict[str, Any]:
    from pepladder.evaluation import figures

    return {
        "overall": figures.accuracy(grades)._asdict(),
        "by": {
            grouping: {group: each._asdict() for group, each in groups.items()}
            for grouping, groups in figures.breakdown(grades).items()
        },
        "calibration_error": {
            "peptide": figures.calibration(figures.peptide_outcomes(grades)).error,
            "residue": figures.calibration(figures.residue_outcomes(grades)).error,
        },
        "cut_offs": [cut._asdict() for cut in figures.cuts(grades)],
    }


def _label_lines(labels: dict[str, Any]) -> list[str]:
    meanings = {
        "unreadable": f"left out, as the label cannot be read; {labels['first_problem']}",
        "given_fixed_modifications": "labelled without the fixed modifications, which were added",
        "misfit_precursor": "with a label that does not fit the precursor's mass, graded as it is",
    }
    return [f"{labels[key]:,} {meaning}" for key, meaning in meanings.items() if labels[key]]


def _as_text(report: dict[str, Any], survey: list[str]) -> str:
    def line(name: str, each: dict[str, Any]) -> str:
        shares = (
            each[f"{unit}_{kind}"]
            for unit in ("peptide", "residue")
            for kind in ("recall", "precision")
        )
        return f"{name:<20}{each['spectra']:>8,}" + "".join(f"{share:>11.3f}" for share in shares)

    overall, errors = report["overall"], report["calibration_error"]
    lines = [
        f"{report['file']}: {overall['spectra']:,} labelled spectra, "
        f"{overall['answered']:,} answered"
        + (f"; {report['unlabelled']:,} have no label" if report["unlabelled"] else ""),
        *_label_lines(report["labels"]),
        *survey,
        "",
        f"peptide recall {overall['peptide_recall']:.3f}",
        f"residue recall {overall['residue_recall']:.3f}",
        "",
        f"{'':<28}{'peptide':>11}{'peptide':>11}{'residue':>11}{'residue':>11}",
        f"{'':<20}{'spectra':>8}" + f"{'recall':>11}{'precision':>11}" * 2,
        line("all", overall),
    ]
    for grouping, groups in report["by"].items():
        lines += [grouping, *(line(f"  {group}", each) for group, each in groups.items())]
    lines += [
        "",
        f"expected calibration error: peptides {errors['peptide']:.3f}, "
        f"residues {errors['residue']:.3f}",
        f"{'cut-off':<20}{'kept':>8}{'wrong':>11}",
    ]
    for cut in report["cut_offs"]:
        share = f"{cut['wrong'] / cut['kept']:.1%}" if cut["kept"] else "-"
        lines.append(f"{cut['name']:<20}{cut['kept']:>8,}{share:>11}")
    return "\n".join(lines)
