"""Receiving a form: its files' names, and their temporary folder."""

import asyncio
import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import pytest

from app.routers import upload_folders
from app.routers.upload_folders import remove_abandoned_uploads, upload_folder
from app.routers.uploads import received_form


@pytest.mark.parametrize(
    "written",
    [
        b"filename=\"=?utf-8?B?eA==?=\"; filename*=utf-8''debts%20%28%E2%82%AC%20bn%29.csv",
        b"filename*=UTF-8''debts%20%28%E2%82%AC%20bn%29.csv",
        b'filename="=?utf-8?B?ZGVidHMgKOKCrCBibikuY3N2?="',
        b'filename="debts%20(%E2%82%AC%20bn).csv"',
        'filename="debts (€ bn).csv"'.encode(),
        'filename="debts (€ bn).csv"'.encode("windows-1252"),
    ],
)
def test_a_file_name_is_decoded_however_the_client_wrote_it(written):
    async def stream():
        yield b"--b\r\nContent-Disposition: form-data; name=files; " + written + b"\r\n\r\n1\r\n--b--\r\n"
        yield b""

    async def names():
        request = SimpleNamespace(headers={"content-type": "multipart/form-data; boundary=b"}, stream=stream)
        async with received_form(request) as parts:
            return [part.file_name for part in parts]

    assert asyncio.run(names()) == ["debts (€ bn).csv"]


def test_the_folder_of_a_killed_upload_is_removed_and_a_live_one_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    script = (
        "import runpy, sys\nwith runpy.run_path(sys.argv[1])['upload_folder']() as f: print(f, flush=True); input()"
    )
    command = [sys.executable, "-c", script, upload_folders.__file__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, text=True, **pipes) as other:
        theirs = other.stdout.readline().strip()
        with upload_folder() as ours:
            assert set(map(str, tmp_path.iterdir())) == {theirs, str(ours)}
            other.kill()
            other.wait()
            remove_abandoned_uploads()
            assert list(tmp_path.iterdir()) == [ours]
    assert not list(tmp_path.iterdir())


def test_a_folder_with_no_lock_is_removed_once_it_is_idle(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in "brink-upload-old", "brink-upload-new":
        (tmp_path / name).mkdir()
    os.utime(tmp_path / "brink-upload-old", (0, 0))
    remove_abandoned_uploads()
    assert [folder.name for folder in tmp_path.iterdir()] == ["brink-upload-new"]
