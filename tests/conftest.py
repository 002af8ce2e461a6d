import pytest


@pytest.fixture(scope="session", autouse=True)
def own_protein_cache(tmp_path_factory):
    """Indexes that tests build stay out of the developer's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
