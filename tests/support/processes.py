"""Real `brink` processes, and a PostgreSQL cluster of the test's own that it may stop."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from tests.support.databases import missing

ROOT = Path(__file__).parents[2]
PASSWORD = "never-asked-for-and-never-logged"


def eventually(condition, seconds=120):
    """The condition's first true value. The time allowed is only there to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def is_running(pid):
    try:
        os.kill(pid, 0)
        return not Path("/proc").is_dir() or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False


class Brink:
    """The command, with the calculation `paced`, in a process group of its own, which ends if the test does."""

    def __init__(self, log, database_url, *arguments, **settings):
        settings = {"database_url": database_url, "processes": 0, "threads": 1, "worker_timeout_seconds": 2, **settings}
        environment = os.environ | {f"BRINK_{name.upper()}": str(value) for name, value in settings.items()}
        self._log = log
        with log.open("w") as file:
            command = [sys.executable, "-m", "tests.support.paced", *arguments]
            self.process = subprocess.Popen(
                command, cwd=ROOT, env=environment, stdin=subprocess.PIPE, stdout=file, stderr=file, process_group=0
            )

    @property
    def output(self):
        return self._log.read_text()

    def logged(self, message):
        lines = [json.loads(line) for line in self.output.splitlines() if line.startswith("{") and line.endswith("}")]
        return [line for line in lines if line["message"] == message]

    def wait_for(self, pattern):
        eventually(lambda: re.search(pattern, self.output) or self.process.poll() is not None, 600)
        match = re.search(pattern, self.output)
        assert match, self.output
        return match

    def client(self):
        address = self.wait_for(r"Swagger UI: (\S+)/docs")[1]
        return httpx.Client(base_url=address, timeout=120, trust_env=False)

    def end(self):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()


class Cluster:
    def __init__(self):
        found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
        if not found:
            missing("the fault tests need PostgreSQL's pg_ctl, to make a cluster that they may stop")
        self._pg_ctl = found
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._folder = Path(tempfile.mkdtemp(prefix="brink-cluster-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"postgresql://postgres:{PASSWORD}@127.0.0.1:{self._port}/postgres"
        self._control("initdb", "-o", "--auth=trust --username=postgres --encoding=UTF8 --locale=C --no-sync")
        # It reads until this process lets go of the pipe, so the cluster ends even if the tests are killed.
        script = 'cat; "$0" -D "$1/data" stop -m immediate; rm -r "$1"'
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "user": self._user, "process_group": 0}
        self._keeper = subprocess.Popen(["sh", "-c", script, found, self._folder], cwd="/", **options)
        self.start()

    def start(self):
        options = f"-p {self._port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._control("start", "-l", str(self._folder / "log"), "-o", options)

    def crash(self):
        self._control("stop", "-m", "immediate")

    def close(self):
        self._keeper.communicate()

    def _control(self, *arguments):
        command = [self._pg_ctl, "-D", self._folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, check=True, stdout=subprocess.DEVNULL)
