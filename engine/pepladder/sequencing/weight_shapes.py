"""The name and shape of every weight of a model."""

from pepladder.chemistry.masses import LETTERS
from pepladder.kernels.layers import Shapes
from pepladder.sequencing.chimeric import second
from pepladder.sequencing.graph import edges, nodes, precursor
from pepladder.sequencing.lookup import weighing
from pepladder.sequencing.ranking import confidence, ensemble, reranker

SHAPES: Shapes = {
    "prior.letters": (len(LETTERS),),
    "prior.triplets": (len(LETTERS),) * 3,
    "ranking.path_share": (1,),
    **precursor.SHAPES,
    **nodes.SHAPES,
    **edges.SHAPES,
    **reranker.SHAPES,
    **ensemble.SHAPES,
    **confidence.SHAPES,
    **weighing.SHAPES,
    **second.SHAPES,
}
