"""The wheel holds all that the service needs, and `brink serve` runs from it, away from the checkout."""

import os
import re
import subprocess
import sys
import sysconfig
import zipfile

import httpx
import pytest
from hatchling.builders.wheel import WheelBuilder

from app.routers.examples import HULL
from tests.support.processes import ROOT, eventually


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    [path] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"])
    return path


def test_every_file_is_shipped(wheel):
    expected = {
        f"{target}/{file.relative_to(ROOT / source).as_posix()}"
        for source, target in (("app", "app"), ("brink", "brink"), ("migrations", "app/migrations"))
        for file in (ROOT / source).rglob("[!.]*.*")
        if "__pycache__" not in file.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_it_serves_from_the_wheel(wheel, tmp_path):
    site, log = tmp_path / "site", tmp_path / "log"
    install = ["install", "--quiet", "--isolated", "--no-index", "--no-deps", "--no-compile", "--target", site, wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    environment = os.environ | {
        # The dependencies are this environment's. With -S below, its link to the checkout is not followed.
        "PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]),
        # In a new place the kernels would be compiled anew. One firm is quick enough without.
        "NUMBA_DISABLE_JIT": "1",
        "BRINK_DATABASE_URL": f"sqlite:///{tmp_path / 'brink.db'}",
        "BRINK_PROCESSES": "0",
    }
    command = [sys.executable, "-S", site / "bin" / "brink", "serve", "--port", "0", "--no-jobs"]
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output, stderr=output) as server,
    ):
        try:
            eventually(lambda: "/docs" in log.read_text() or server.poll() is not None)
            address = re.search(r"Swagger UI: (\S+)/docs", log.read_text())
            assert address, log.read_text()
            with httpx.Client(base_url=address[1], timeout=120, trust_env=False) as client:
                use(client)
        finally:
            server.terminate()


def use(client):
    answer = client.post("/dd", json={"firms": [HULL]}).raise_for_status().json()
    assert answer["results"][0]["pd"] == pytest.approx(0.127, abs=5e-4)  # Hull's worked example
    assert "ACME" in client.get(answer["report_url"]).raise_for_status().text

    assets = re.findall(r'(?:src|href)="([^"]+)"', client.get("/", follow_redirects=True).text)
    assert len(assets) >= 2
    for asset in assets:
        assert asset.startswith("/static-offline-docs/")
        assert client.get(asset).raise_for_status().content
