"""The API does what its OpenAPI document says, by a short seeded run of schemathesis."""

import re
import subprocess
import sys

from tests.api.server import problem
from tests.models.filling import finish, ingested
from tests.service.processes import DEADLINE

CONFIGURATION = """
seed = 1
headers = {{ Authorization = "Bearer {secret}" }}
suppress-health-check = ["all"]
generation = {{ max-examples = 12, database = "none" }}
phases = {{ coverage.enabled = false, stateful.enabled = false }}

[[operations]]
include-method = "GET"
parameters = {{ job_id = "{job_id}", job = ["{job_id}"] }}

# No schema can say which bytes are spectra or a model or proteins, or which names Unimod has.
[[operations]]
include-operation-id = [
    "submit_job", "rerun_job", "check_settings", "register_model", "register_fasta", "upload_fasta",
]
checks.positive_data_acceptance.expected-statuses = ["2xx", "404", "422"]

# Settings that break the schema by their length may be too long for a body as well.
[[operations]]
include-operation-id = ["check_settings"]
checks.negative_data_rejection.expected-statuses = ["413", "422"]
"""


def test_schemathesis_finds_no_fault(guarded_api, tmp_path):
    store = guarded_api.store
    values = {"job_id": finish(store, ingested(store)), "secret": store.tokens.create("a", True)}
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(**values))
    command = ["run", f"{guarded_api.url}/openapi.json", "--checks", "all", "--no-color"]

    result = subprocess.run(
        [sys.executable, "-c", "from schemathesis.cli import schemathesis as s; s()", *command],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=2 * DEADLINE,
        check=False,
    )

    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"Selected: (\d+)/\1\s+Tested: \1\n", result.stdout)


def test_a_wrong_method_is_told_all_the_right_ones(api):
    response = api.http.put("/v1/jobs/f00")

    problem(response, 405)
    assert response.headers["allow"] == "GET, DELETE"
