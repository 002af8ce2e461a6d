"""Where each run of five residues stands in a set of proteins, with I taken as L.

An index is a folder of arrays that every process of a machine maps, so they share one copy. It is
only a cache: 5 bytes a residue, built again whenever it is missing.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import LETTERS
from pepladder.errors import InputError
from pepladder.kernels.arrays import Ints
from pepladder.kernels.jit import kernel, leaf
from pepladder.proteins.fasta import MAX_RESIDUES, Protein

Bytes = NDArray[np.uint8]

WORD = 5
SHORTEST_WORD = 4
BREAK = len(LETTERS)  # the code of what is no standard residue, and of the ends of a protein
CODES = np.full(256, BREAK, np.uint8)
CODES[list(f"{LETTERS}IJ".encode())] = [*range(BREAK), LETTERS.index("L"), LETTERS.index("L")]

LAYOUT_VERSION = 3
_SAMPLED = 100_000  # letters, for their shares
_FIELD = re.compile(r"\b(OS|GN)=(.*?)(?= [A-Z]{2}=|$)")  # of a UniProt header
_NCBI_ORGANISM = re.compile(r"\[([^\[\]=]+)\]$")
_END = b"/" * WORD  # before and after all proteins, so that no word runs off the text


class Words(NamedTuple):
    text: Bytes  # the letters of every protein, with a / between two
    first: Ints  # by word: where its places begin
    places: Ints  # in the text


class Place(NamedTuple):
    protein: int
    start: int  # in the protein, from 0


class Names(NamedTuple):
    """What a header says of a protein, where it is in UniProt's or NCBI's style."""

    entry_name: str
    gene: str
    organism: str


class ProteinIndex:
    def __init__(self, folder: Path) -> None:
        def mapped(name: str) -> NDArray[Any]:
            return np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r"))

        self.folder, self.digest = folder, folder.name.partition("-")[0]
        self.words = Words._make(map(mapped, Words._fields))
        self._starts, self._headers, self._header_starts, counts = map(
            mapped, ("starts", "headers", "header_starts", "counts")
        )
        self.residues, self.decoys_left_out, self.renamed = map(int, counts)
        self.decoy_marks = mapped("decoy_marks").tobytes().decode().split()
        self._is_contaminant = mapped("is_contaminant")

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        return type(self), (self.folder,)

    def __len__(self) -> int:
        return len(self._starts) - 1

    @cached_property
    def letter_shares(self) -> dict[str, float]:
        """I has that of I and L together, as L has."""
        text = self.words.text
        counts = np.bincount(CODES[text[:: len(text) // _SAMPLED + 1]], minlength=BREAK)[:BREAK] + 1
        shares = (counts / counts.sum()).tolist()
        return {letter: shares[CODES[ord(letter)]] for letter in f"{LETTERS}I"}

    @cached_property
    def contaminants(self) -> int:
        """How many of the proteins are."""
        return int(self._is_contaminant.sum())

    def is_contaminant(self, protein: int) -> bool:
        """By a mark in its accession, or because a list of contaminants holds it."""
        return bool(self._is_contaminant[protein])

    def accession(self, protein: int) -> str:
        return self._header(protein).partition(" ")[0]

    def description(self, protein: int) -> str:
        return self._header(protein).split(" ", 2)[2]

    def names(self, protein: int) -> Names:
        _, entry_name, description = self._header(protein).split(" ", 2)
        fields, bracketed = dict(_FIELD.findall(description)), _NCBI_ORGANISM.search(description)
        organism = fields.get("OS") or (bracketed[1] if bracketed else "")
        return Names(entry_name, fields.get("GN", ""), organism)

    def sequence(self, protein: int) -> str:
        start, end = self._starts[protein : protein + 2].tolist()
        return self.words.text[start : end - 1].tobytes().decode()

    def spelling(self, place: Place, length: int) -> str:
        start = self._starts.item(place.protein) + place.start
        return self.words.text[start : start + length].tobytes().decode()

    def find(self, sequence: str) -> list[Place]:
        """Every place of a peptide, in the order of the files."""
        codes = CODES[np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)]
        if len(codes) < SHORTEST_WORD or codes.max() == BREAK:
            return []
        found = np.sort(_find(self.words, codes))
        proteins = np.searchsorted(self._starts, found, side="right") - 1
        return list(map(Place, proteins.tolist(), (found - self._starts[proteins]).tolist()))

    def _header(self, protein: int) -> str:
        start, end = self._header_starts[protein : protein + 2].tolist()
        return self._headers[start:end].tobytes().decode()


def write_index(
    proteins: Iterable[Protein], folder: Path, make_room: Callable[[int], None] = lambda _: None
) -> None:
    """Decoys are left out, and so is an entry that repeats an earlier one.

    `make_room` is told how many bytes are about to be written.
    """
    text, headers = bytearray(_END), bytearray()
    starts, header_starts, decoys, renamed = [len(text)], [0], Counter[str](), 0
    known: dict[str, int] = {}
    contaminants = bytearray()

    def is_taken(name: str, letters: bytes) -> bool:
        return name in known and text[starts[known[name]] : starts[known[name] + 1]] != letters

    for accession, description, sequence, decoy_mark, entry_name, is_contaminant in proteins:
        if decoy_mark:
            decoys[decoy_mark.strip("|")] += 1
            continue
        letters = sequence.encode() + b"/"
        if is_contaminant and is_taken(accession, letters):
            accession = f"CON__{accession}"  # the lists are older than the proteomes: no fault
        name, copy = accession, 1
        while is_taken(name, letters):
            copy = len(known) + 1 if copy > 20 else copy + 1  # some files have one name for all
            name = f"{accession}~{copy}"
        if name in known:
            contaminants[known[name]] |= is_contaminant
            continue
        contaminants.append(is_contaminant)
        renamed += name != accession
        known[name] = len(known)
        text += letters
        headers += f"{name} {entry_name} {description}".encode()
        starts.append(len(text))
        header_starts.append(len(headers))
        if len(text) - len(_END) - len(known) > MAX_RESIDUES:
            raise InputError(
                f"the proteins hold over {MAX_RESIDUES:,} residues, which is the limit"
            )
    if not known:
        raise InputError("every protein is named as a decoy, so none is left to search")
    residues = len(text) - len(_END) - len(known)
    text += _END
    codes = np.frombuffer(text, np.uint8)
    first, places = _list_words(codes)
    arrays = {
        "text": codes, "first": first, "places": places, "starts": starts,
        "headers": np.frombuffer(headers, np.uint8), "header_starts": header_starts,
        "counts": [residues, decoys.total(), renamed],
        "is_contaminant": np.frombuffer(contaminants, np.bool_),
        "decoy_marks": np.frombuffer(" ".join(decoys).encode(), np.uint8),
    }  # fmt: skip
    make_room(sum(np.asarray(array).nbytes for array in arrays.values()))
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", np.asarray(array))


@kernel
def _list_words(text: Bytes) -> tuple[Ints, Ints]:
    """A counting sort of the places, by the word that begins at each."""
    words = (BREAK + 1) ** WORD
    first, places = np.zeros(words + 2, np.int32), np.empty(0, np.int32)
    for is_placing in range(2):
        word = run = 0  # run: standard residues in a row, before this letter
        for at in range(len(text)):
            code = CODES[text[at]]
            word = (word * (BREAK + 1) + code) % words
            if run >= SHORTEST_WORD and is_placing:
                places[first[word + 1]] = at - SHORTEST_WORD
                first[word + 1] += 1
            elif run >= SHORTEST_WORD:
                first[word + 2] += 1
            run = 0 if code == BREAK else run + 1
        if not is_placing:
            for word in range(1, len(first)):
                first[word] += first[word - 1]
            places = np.empty(first[-1], np.int32)
    return first[:-1], places


@leaf
def places_of(words: Words, word: int, length: int) -> tuple[int, int]:
    """The span of `words.places` for a word of 4 or 5 codes, as a number in base BREAK + 1."""
    span = 1 if length == WORD else BREAK + 1
    return int(words.first[word * span]), int(words.first[(word + 1) * span])


@kernel
def _find(words: Words, codes: Bytes) -> Ints:
    size = min(len(codes), WORD)
    low, high, offset = 0, len(words.places) + 1, 0
    for start in range(len(codes) - size + 1):
        word = 0
        for i in range(size):
            word = word * (BREAK + 1) + codes[start + i]
        one, other = places_of(words, word, size)
        if other - one < high - low:
            low, high, offset = one, other, start
    found, count = np.empty(high - low, np.int32), 0
    for place in words.places[low:high]:
        start, same = place - offset, 0
        while start >= 0 and same < len(codes) and CODES[words.text[start + same]] == codes[same]:
            same += 1
        if same == len(codes):
            found[count], count = start, count + 1
    return found[:count]
