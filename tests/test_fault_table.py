import re

from tests.conftest import ROOT


def test_every_fault_in_the_manual_names_tests_that_exist():
    lines = (ROOT / "docs" / "faults.md").read_text("utf-8").splitlines()
    rows = [
        line for line in lines if line.startswith("|") and not line.endswith(("Tests |", "- |"))
    ]
    assert len(rows) >= 20
    for row in rows:
        named = re.findall(r"`([\w/]+\.py)::(\w+)`", row)
        assert named, row
        for path, name in named:
            assert f"def {name}(" in (ROOT / "tests" / path).read_text("utf-8"), (path, name)
