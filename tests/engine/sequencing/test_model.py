import io
import json
import zipfile

import numpy as np
import pytest

from pepladder.errors import ModelError
from pepladder.sequencing.model import SHIPPED_FILE, Model, shipped_model

INSTRUMENTS = ("hcd", "tof", "cid")


def rewritten(name, change):
    data = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(shipped_model("hcd").to_bytes())) as source,
        zipfile.ZipFile(data, "w") as target,
    ):
        for member in source.namelist():
            content = source.read(member)
            target.writestr(member, change(content) if member == name else content)
    return data.getvalue()


def as_npy(array):
    data = io.BytesIO()
    np.save(data, array)
    return data.getvalue()


def test_the_shipped_models_are_whole_distinct_and_small():
    models = [Model.from_bytes(shipped_model(name).to_bytes()) for name in INSTRUMENTS]
    assert tuple(model.instrument for model in models) == INSTRUMENTS
    assert len({model.digest for model in models}) == 3
    assert sum(path.stat().st_size for path in SHIPPED_FILE.parent.iterdir()) < 5_000_000


def test_a_saved_model_has_the_same_weights():
    model = shipped_model("cid")
    again = Model.build("cid", model.weights, {"by": "a test"})
    assert again.notes == {"by": "a test"}
    assert all(np.array_equal(again.weights[name], array) for name, array in model.weights.items())


def test_a_model_from_a_later_release_asks_for_an_upgrade():
    data = rewritten("model.json", lambda text: json.dumps(json.loads(text) | {"version": 99}))
    with pytest.raises(ModelError, match=r"version 99.*upgrade"):
        Model.from_bytes(data)


@pytest.mark.parametrize(
    "content",
    [
        as_npy(np.zeros(3, np.float32)),
        as_npy(np.full(19, np.nan, np.float32)),
        as_npy(np.array([{}])),
        b"",
    ],
    ids=["shape", "nan", "pickle", "empty"],
)
def test_a_damaged_weight_is_refused(content):
    with pytest.raises(ModelError, match="damaged"):
        Model.from_bytes(rewritten("prior.letters.npy", lambda _: content))


def test_another_kind_of_file_is_refused():
    for data in (b"", b"BEGIN IONS", shipped_model("hcd").to_bytes()[:5000]):
        with pytest.raises(ModelError, match="not a model"):
            Model.from_bytes(data)
