"""What every helper process starts with: the calculations and their compiled code."""

import gc

from app.records.versions import current_versions

current_versions()
# The collector would otherwise write to every object, and so unshare the pages that the forks have in common.
gc.freeze()
