from collections import Counter
from dataclasses import astuple, replace
from itertools import product
from typing import get_args

import numpy as np
import pytest

from pepladder.inference.psm_fdr import QValues
from pepladder_models.errors import NotFoundError
from pepladder_models.records import RowQuery, SortKey
from pepladder_models.state.tally import Tally
from tests.models.filling import (
    chunk_ids,
    claim,
    complete,
    finish,
    ingested,
    made_up_rows,
    made_up_spectrum,
)

COUNT = 300
_PLAIN = [row for index in range(COUNT) for row in made_up_rows(made_up_spectrum(index))]
BEST = [row for row in _PLAIN if row.rank == 1]
Q_VALUES = QValues.of(Counter(row.confidence for row in BEST))
ROWS = [Q_VALUES.fill(row) for row in _PLAIN]


@pytest.fixture
def job_id(store):
    finish(store, ingested(store, 20))  # another job's rows must not show
    return finish(store, ingested(store, COUNT, chunk_size=70))


def brute_force(query):
    rows = [
        row
        for row in ROWS
        if query.status in (None, row.status)
        and not (query.best_only and row.rank == 2)
        and (row.confidence or 0) >= (query.min_confidence or 0)
        and query.tag.upper().replace("I", "L") in row.sequence
    ]
    sign = -1 if query.descending else 1
    if query.sort == "index":
        rows = rows[::sign]
    else:
        value = lambda row: getattr(row, query.sort)  # noqa: E731
        rows.sort(key=lambda row: np.inf if value(row) is None else sign * value(row))
    return rows[query.offset : query.offset + query.limit], len(rows)


def test_rows_come_in_input_order_with_their_q_values(store, job_id):
    assert list(store.results.stream(job_id)) == ROWS


@pytest.mark.parametrize("limit", [1, 37, 1000])
def test_paging_gives_every_row_once(store, job_id, limit):
    rows, start = [], 0
    while start is not None:
        page, start, _ = store.results.page(job_id, start, limit)
        assert 0 < len(page) <= max(limit, 2)
        rows += page
    assert rows == ROWS
    assert store.results.page(job_id, 10**30) == ([], None, 0)


def test_paging_a_running_job_stops_at_the_first_gap(store):
    job_id = ingested(store, 30)
    first, _, third = chunk_ids(store, job_id)
    complete(store, claim(store, third))
    assert store.results.page(job_id) == ([], 0, 0)
    complete(store, claim(store, first))
    rows, start, _ = store.results.page(job_id)
    assert ({row.index for row in rows}, start) == (set(range(10)), 10)
    assert store.results.spectrum(job_id, 15)[1] == []
    store.jobs.cancel(job_id)
    rows, start, _ = store.results.page(job_id, 10)
    assert ({row.index for row in rows}, start) == (set(range(20, 30)), None)


def test_a_row_newer_than_the_tally_and_better_than_all_in_it_is_its_own_list():
    counted = [row for row in BEST[:40] if row.confidence < 0.9]
    (newer,) = Tally.of(counted).with_q_values([BEST[0]._replace(confidence=0.95)])
    assert newer.q_value == 0.05


def test_browsing_agrees_with_sorting_and_filtering_the_rows(store, job_id):
    sorts = [
        RowQuery(sort, descending, offset=offset, limit=45)
        for sort, descending, offset in product(get_args(SortKey), (False, True), (0, 130, 350))
    ]
    filters = [
        {"min_confidence": 0.7},
        {"status": "skipped"},
        {"status": "sequenced", "best_only": True},
        {"tag": "aiK"},
        {"tag": "G", "min_confidence": 0.9, "offset": 20},
        {"tag": "%"},
        {"tag": "GALK" * 1000},
        {"offset": 10**30},
    ]
    for query in sorts + [RowQuery("confidence", True, **each) for each in filters]:
        assert store.results.browse(job_id, query) == brute_force(query), query
    assert store.results.browse(job_id, RowQuery(tag="aiK"))[1] > 0


def test_a_job_without_rows_can_be_browsed_and_summed_up(store):
    job_id = ingested(store)
    assert store.results.browse(job_id, RowQuery("confidence", tag="K")) == ([], 0)
    summary = store.results.summary(job_id)
    assert (summary.sequenced, summary.passing_5_percent, summary.skip_reasons) == (0, 0, {})


def test_the_summary_agrees_with_the_rows(store, job_id):
    summary = store.results.summary(job_id)
    skipped = Counter(row.reason.split(":")[0] for row in ROWS if row.status == "skipped")
    assert (summary.sequenced, summary.skipped) == (len(BEST), COUNT - len(BEST))
    assert summary.skip_reasons == skipped
    for passing, level in ((summary.passing_1_percent, 0.01), (summary.passing_5_percent, 0.05)):
        assert passing == sum(row.rank == 1 and row.q_value <= level for row in ROWS) > 0
    for name in ("confidence", "mass_error_ppm"):
        edges, counts = astuple(getattr(summary, name))
        values = np.clip([getattr(row, name) for row in BEST], edges[0], edges[-1])
        assert counts == np.histogram(values, edges)[0].tolist()


def test_an_ion_trap_s_mass_errors_get_a_wider_histogram(store):
    def rows_of(spectrum):
        return [
            row._replace(mass_error_ppm=9.0 * (row.index - 50)) for row in made_up_rows(spectrum)
        ]

    summary = store.results.summary(finish(store, ingested(store, 100, 100), rows_of))
    edges, counts = astuple(summary.mass_error_ppm)
    assert 430 <= edges[-1] == -edges[0] <= 500
    assert sum(counts) == summary.sequenced
    assert max(counts) <= 6


def test_odd_spectra_and_titles_survive_unchanged(store):
    odd = replace(
        made_up_spectrum(1),
        spectrum_id="nul\0 lone\udc80 line\n\t'\"\\ \U0001f9ec",
        precursor_mz=1e300,
        charges=(2, 3),
        is_profile=True,
        analyzer="ion trap",
    )
    empty = replace(made_up_spectrum(2, peaks=0), precursor_mz=None, skip_reason="no peaks")
    spectra = [made_up_spectrum(0), odd, empty]
    job_id = finish(store, ingested(store, spectra))
    for spectrum in spectra:
        stored, rows = store.results.spectrum(job_id, spectrum.index)
        np.testing.assert_equal(astuple(stored), astuple(spectrum))
        assert stored.mz.flags.writeable
        assert [row._replace(q_value=None) for row in rows] == made_up_rows(spectrum)
    for index in (-1, 3, 10**30):
        with pytest.raises(NotFoundError):
            store.results.spectrum(job_id, index)


def test_an_export_fails_if_its_job_is_deleted_on_the_way(store, job_id):
    rows = store.results.stream(job_id)
    next(rows)
    store.jobs.delete(job_id)
    with pytest.raises(NotFoundError):
        list(rows)


@pytest.mark.parametrize("max_q", [0, 0.01, 0.05, 0.2, 1])
def test_browsing_by_error_rate_gives_the_rows_that_an_export_would(store, job_id, max_q):
    passing = [row for row in ROWS if row.q_value is not None and row.q_value <= max_q]
    assert store.results.browse(job_id, RowQuery(max_q=max_q, limit=9999)) == (
        passing,
        len(passing),
    )
