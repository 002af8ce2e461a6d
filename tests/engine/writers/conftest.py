from tests.engine.files import no_network, read, saved  # noqa: F401
from tests.engine.writers.outside import bundled_vocabularies  # noqa: F401
