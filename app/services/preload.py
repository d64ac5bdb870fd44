"""What every helper process starts with: the calculations and their compiled code."""

import gc

import app.services.catalogue
import app.services.runner  # noqa: F401
from app.services.versions import current_versions

current_versions()
# The collector would otherwise write to every object, and so unshare the pages that the forks have in common.
gc.freeze()
