"""Simulated runs whose peptides are known."""

from dataclasses import replace

from pepladder.spectra.simulate import ORBITRAP, simulate, tryptic_peptides


def write_mgf(spectra, path, titles=()):
    """`titles` maps some indexes to a title."""
    with path.open("w") as file:
        for number, spectrum in enumerate(spectra):
            peaks = "".join(
                f"{mz} {height}\n"
                for mz, height in zip(spectrum.mz, spectrum.intensity, strict=True)
            )
            head = f"PEPMASS={spectrum.precursor_mz}\n"
            head += f"CHARGE={spectrum.charges[0]}+\n" if spectrum.charges else ""
            title = f"TITLE={titles[number]}\n" if number in titles else ""
            file.write(f"BEGIN IONS\n{title}{head}{peaks}END IONS\n")
    return path


def repeated(peptides, times):
    """Each is recorded so many times, far apart in the run, with many ions missing."""
    poor = replace(ORBITRAP, missing=0.35)
    once = tryptic_peptides(peptides, seed=5)
    return [simulate(each, 2 + (n == 3), poor, n) for n in range(times) for each in once]


def near_pairs(count):
    """Peptides that would be isolated together at 2+."""
    peptides = sorted(tryptic_peptides(10 * count, seed=4), key=lambda each: each.mass)
    pairs = zip(peptides[::2], peptides[1::2], strict=True)
    return [(one, other) for one, other in pairs if 0.5 < other.mass - one.mass < 1.6][:count]


def write_planted(folder):
    """Writes run.mgf and lab.fasta, whose twelve proteins hold 240 of the 300 peptides.

    The protein P0 has a W where the run's first peptide has its third residue. The file `novel`
    lists the other peptides.
    """
    peptides = tryptic_peptides(300, seed=3)
    write_mgf(map(simulate, peptides), folder / "run.mgf")
    proteins = (
        "".join(each.sequence for each in peptides[at : at + 20]) for at in range(0, 240, 20)
    )
    first, *others = proteins
    proteins = first[:2] + "W" + first[3:], *others
    (folder / "lab.fasta").write_text(
        "".join(f">P{n}\n{each}\n" for n, each in enumerate(proteins))
    )
    (folder / "novel").write_text(" ".join(each.sequence for each in peptides[240:]))
    return folder
