from tests.api.fixtures import api, guarded_api

__all__ = ["api", "guarded_api"]
