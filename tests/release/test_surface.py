from pathlib import Path

from tests.release.releases import python


def test_every_flag_route_column_and_name_of_a_release_is_still_there(release):
    script = Path(__file__).with_name("surface.py")
    then = set(python(script, **release.environment).splitlines())
    assert then >= {
        "flag pepladder sequence --enzyme",
        "route post /v1/jobs answers 202",
        "column peptidoform at 10",
        "argument pepladder_cli.client.Client.submit priority by name",
    }
    assert sorted(then - set(python(script).splitlines())) == []
