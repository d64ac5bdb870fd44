"""Brink: how close borrowers and sectors are to default, in ordinary times and in the tail."""

import os
import sys

from app.moved import MovedModules

__version__ = "0.2.0"

sys.meta_path.append(MovedModules())

# Brink shares out its own work. OpenBLAS's threads spin while they wait, and on a busy machine they make a small
# least-squares fit many times slower. NumPy and SciPy read this when they are first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
