from tests.engine.files import no_network, read, saved  # noqa: F401
