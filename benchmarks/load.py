"""A few seconds of load from `wrk`."""

import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.harness import require

ONE_FIRM = {
    "firms": [{"id": "ACME", "equity_value": 3, "equity_volatility": 0.8, "default_point": 10, "risk_free_rate": 0.05}]
}
LOAD_SECONDS = 4

_SCRIPT = f"""
wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", [[{json.dumps(ONE_FIRM)}]], "application/json"
function done(summary, latency)
  local e = summary.errors
  local errors = e.connect + e.read + e.write + e.status + e.timeout
  print("=", summary.requests, summary.duration, latency:percentile(99), errors)
end
"""


class Load(NamedTuple):
    requests: int
    per_second: float
    p99: float


def load(client: httpx.Client, path: str = "/dd", seconds: int = LOAD_SECONDS) -> Load:
    """Post one firm over 16 connections, with the client's key if it has one."""
    key = ["-H", f"Authorization: {client.headers['authorization']}"] if "authorization" in client.headers else []
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "post.lua")
        script.write_text(_SCRIPT)
        command = ["wrk", "-t1", "-c16", f"-d{seconds}s", "-s", str(script), *key]
        command.append(str(client.base_url.join(path)))
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    requests, microseconds, p99, errors = map(float, re.findall(r"^=(.*)", output, re.MULTILINE)[0].split())
    require(errors == 0, f"{errors:g} requests failed")
    return Load(int(requests), requests / microseconds * 1e6, p99 / 1e6)
