"""What every helper process starts with: the calculations and their compiled code."""

import gc

import app.execution.runner
import app.services.catalogue  # noqa: F401
from app.engines.compiled import load_cached
from app.records.versions import current_versions

load_cached()
current_versions()
# The collector would otherwise write to every object, and so unshare the pages that the forks have in common.
gc.freeze()
