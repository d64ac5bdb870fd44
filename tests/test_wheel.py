"""The wheel holds all that Brink needs: `brink serve` and the Python client run from it, away from the checkout."""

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

# It has no `__main__` guard. If it were started again in another process, it would print twice.
SCRIPT = f"""\
import sys
import brink
import pandas

print(brink.__file__)
remote = brink.Client(sys.argv[1])
book = brink.Client().ratings(firms=pandas.DataFrame([{HULL!r}]))
assert book.results.equals(remote.ratings(firms=[{HULL!r}]).results)
assert book.results.equals(remote.wait(book.run_id).results)
assert "ACME" in book.report()
print(round(book.results.merton_pd[0], 3))
"""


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


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    install = ["install", "--quiet", "--isolated", "--no-index", "--no-deps", "--no-compile", "--target", site, wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    return site


def test_the_server_and_the_client_run_from_the_wheel(site, tmp_path):
    log = tmp_path / "log"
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
            run_script(address[1], site, tmp_path, environment)
        finally:
            server.terminate()


def use(client):
    answer = client.post("/dd", json={"firms": [HULL]}).raise_for_status().json()
    assert answer["results"][0]["pd"] == pytest.approx(0.127, abs=5e-4)  # Hull's worked example
    assert "ACME" in client.get(answer["report_url"]).raise_for_status().text

    workbench = re.findall(r'(?:src|href)="(/ui/static/[^"]+)"', client.get(f"/ui/runs/{answer['run_id']}").text)
    assert len(workbench) >= 5
    assert all(client.get(asset).raise_for_status().content for asset in workbench)

    assets = re.findall(r'(?:src|href)="([^"]+)"', client.get("/", follow_redirects=True).text)
    assert len(assets) >= 2
    for asset in assets:
        assert asset.startswith("/static-offline-docs/")
        assert client.get(asset).raise_for_status().content


def run_script(address, site, folder, environment):
    (folder / "script.py").write_text(SCRIPT)
    (folder / "app.py").write_text("raise SystemExit('The user has a module of this name too.')")
    command = [sys.executable, "-S", "script.py", address]
    environment = environment | {"BRINK_PROCESSES": "2"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == [str(site / "brink" / "__init__.py"), "0.127"], done.stderr
