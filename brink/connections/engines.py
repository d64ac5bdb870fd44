"""Finding the package that holds Brink's engines. Its name, `app`, is one that many programs use too."""

import importlib.util
import sys
from pathlib import Path

from brink.errors import Misconfigured

_OURS = Path(__file__).resolve().parents[2] / "app" / "__init__.py"


def import_engines() -> None:
    """By location, since an `app.py` beside the user's script comes first on the path."""
    if taken := sys.modules.get("app"):
        found = getattr(taken, "__file__", None)
        if found is None or not Path(found).resolve().with_name("engines").joinpath("distance.py").is_file():
            raise Misconfigured(
                f"Brink's engines are in a package named `app`, and this program has imported another: {taken!r}. "
                "Rename that, or run `brink serve` and give the client its address."
            )
        return
    spec = importlib.util.spec_from_file_location("app", _OURS)
    assert spec is not None
    assert spec.loader is not None
    sys.modules["app"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["app"])
