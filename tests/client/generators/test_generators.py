"""Clients generated from the OpenAPI document, with the settings that docs/python.md gives, do a day's work."""

import io
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.client.frames import BOOK
from tests.contract.documents import COMMITTED
from tests.support.databases import missing
from tests.support.processes import ROOT

HERE = Path(__file__).parent
TOOLS = ROOT / ".venv-generators"


@pytest.fixture
def run(tmp_path):
    """Runs a command in a folder that has the two journeys and `book.csv`, and gives its output."""
    if not (TOOLS / "installed").exists():
        missing("generated clients are not tested: run `make .venv-generators/installed`, which needs npm")
    for journey in HERE.glob("journey.*"):
        shutil.copy(journey, tmp_path)
    BOOK.to_csv(tmp_path / "book.csv", index=False, date_format="%d/%m/%Y")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def expected(embedded):
    return embedded.ratings(data=BOOK).results


def check(output, expected):
    first_pd, _, table = output.partition("\n")
    exported = pd.read_csv(io.StringIO(table), keep_default_na=False)
    assert float(first_pd) == expected.pd[0]
    for column in ("firm", "dd", "pd", "grade"):
        assert list(exported[column]) == list(expected[column])


def test_python(run, server, worker, expected, tmp_path):
    (tmp_path / "unformatted.yml").write_text("post_hooks: []")
    options = ["--meta=none", "--output-path=brink_client", "--config=unformatted.yml", "--fail-on-warning"]
    run(TOOLS / "bin" / "openapi-python-client", "generate", "--path", COMMITTED, *options)
    check(run(TOOLS / "bin" / "python", "journey.py", server, "book.csv"), expected)


def test_typescript(run, server, worker, expected, tmp_path):
    shutil.copy(HERE / "package.json", tmp_path)
    (tmp_path / "node_modules").symlink_to(TOOLS / "node_modules")
    programs = TOOLS / "node_modules" / ".bin"
    run(programs / "openapi-typescript", COMMITTED, "--output", "brink.d.ts", "--default-non-nullable=false")
    run(programs / "tsc", "journey.ts", "--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext")
    script = f"""
        import {{ readFileSync }} from "node:fs";
        import {{ journey }} from "./journey.js";
        await journey({server!r}, new File([readFileSync("book.csv")], "book.csv"));
    """
    check(run("node", "--input-type=module", "--eval", script), expected)
