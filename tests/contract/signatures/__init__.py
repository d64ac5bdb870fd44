"""The generated part of the Python client, `brink/generated`, from the OpenAPI document."""

import subprocess
import sys
from pathlib import Path

from tests.contract.signatures.modules import Modules
from tests.contract.signatures.schemas import with_only_objects_named
from tests.contract.signatures.shapes import shapes_json

ROOT = Path(__file__).parents[3]
GENERATED = ROOT / "brink" / "generated"


def write(document, folder=GENERATED):
    document = with_only_objects_named(document)
    for stale in files_in(folder):
        (folder / stale).unlink()
    for name, text in (Modules(document).sources() | {"shapes.json": shapes_json(document)}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    # The modules import all that they might need, and ruff takes out the rest.
    for command in (["check", "--select", "F401,I", "--fix-only", "--unsafe-fixes"], ["format"]):
        settings = ["--quiet", "--no-cache", "--config", ROOT / "pyproject.toml"]
        subprocess.run([sys.executable, "-m", "ruff", *command, *settings, folder], cwd=ROOT, check=True)


def files_in(folder):
    files = sorted(file for file in folder.rglob("*") if file.suffix in (".py", ".json"))
    return {file.relative_to(folder).as_posix(): file.read_text(encoding="utf-8") for file in files}
