"""An assessed spectrum's rows, with the proteins' help if there are any."""

from collections.abc import Iterator

from pepladder.kernels.layers import Weights
from pepladder.results.rows import Row, skipped_row
from pepladder.sequencing.lookup.matcher import Matcher, Proteins
from pepladder.sequencing.lookup.naming import named
from pepladder.sequencing.pipeline import Pipeline
from pepladder.sequencing.ranking.assessment import Assessment
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.reporting import Reporter
from pepladder.sequencing.stages import Work


class Answerer:
    def __init__(self, pipeline: Pipeline, weights: Weights, proteins: Proteins | None) -> None:
        self._reporter = Reporter(pipeline)
        self._matcher = proteins and Matcher(pipeline, weights, proteins)

    def rows(self, work: Work, file: str) -> list[Row]:
        if work.reason:
            return [skipped_row(work.spectrum, file, work.reason)]
        de_novo = self._reported(work, file, work.ranking, work.assessment)
        if not self._matcher:
            return list(de_novo)
        ranking, assessment, origins = self._matcher.answer(work)
        rows, unaided = self._reported(work, file, ranking, assessment), next(de_novo).peptidoform
        index = self._matcher.proteins.index
        return [named(*pair, index, unaided) for pair in zip(rows, origins, strict=True)]

    def _reported(
        self, work: Work, file: str, ranking: Ranking, assessment: Assessment
    ) -> Iterator[Row]:
        found = work.precursors, ranking.candidates, assessment
        for place in range(len(assessment.candidate)):
            yield self._reporter.row(work.spectrum, file, *found, place)
