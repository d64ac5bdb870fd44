"""The code and libraries that a run's numbers came from."""

import hashlib
import json
import os
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import llvmlite.binding
import numpy as np

from app import __version__
from app.services.corrections import REVISION

_LIBRARIES = ("numpy", "scipy", "numba", "statsmodels", "arch")


@cache
def current_versions() -> str:
    """A JSON object. `source` is a digest of the package's code, which tells two builds of one version apart."""
    package = Path(__file__).parents[1]
    source = hashlib.sha256()
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        if "migrations" not in file.relative_to(package).parts:
            source.update(file.read_text(encoding="utf-8").encode())
    versions = {
        "brink": __version__,
        "revision": str(REVISION),
        "source": source.hexdigest()[:16],
        "python": platform.python_version(),
        "platform": f"{platform.system()}-{platform.machine()}",
        "processor": _processor(),
        "libc": " ".join(platform.libc_ver()).strip() or f"that of {platform.system()} {platform.release()}",
        **{name: metadata.version(name) for name in _LIBRARIES},
    }
    return json.dumps(versions, separators=(",", ":"))


def _processor() -> str:
    """The model that numba compiles for, and the instructions that NumPy chose: each rounds in its own way."""
    model = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    return " ".join([model, *extensions.get("found", ())])
