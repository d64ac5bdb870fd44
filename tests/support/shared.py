"""The real data and reference answers, which live beside the repository and are not part of it."""

import os
from pathlib import Path

import pandas as pd
import pytest

SHARED = Path(os.environ.get("BRINK_SHARED_DIR", Path(__file__).parents[3] / "shared"))

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data folder is not beside the repository")


def reference(name):
    return pd.read_csv(SHARED / "reference" / f"{name}.csv")
