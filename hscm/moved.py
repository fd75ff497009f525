"""Where things are now that an earlier release kept elsewhere.

Programs import some of them by their old paths. A pickle names the module of each class in it, and
of each function that a result has yet to call.
"""

import importlib
import sys

# From the old path to the new, both within the package. A path is "module" or "module:name".
_MOVED = {
    "band": "correlation.band",
    "clipping": "correlation.clipping",
    "dc": "correlation.dc",
    "sample_format": "correlation.sample_format",
    "directions.result:Quality": "directions.old_results:Quality",
    "directions.estimation:_compare": "directions.old_results:compare",
    "directions.estimation:_fit_and_compare": "directions.judging:fit_and_judge",
}


def _look_up(path: str) -> object:
    module, _, name = path.partition(":")
    found = importlib.import_module(f"hscm.{module}")
    return getattr(found, name) if name else found


def keep_old_paths() -> None:
    """Make each old path lead to the same object as the new one."""
    for old, new in _MOVED.items():
        module, _, name = old.partition(":")
        if not name:
            sys.modules[f"hscm.{old}"] = _look_up(new)  # type: ignore[assignment]
            module, _, name = old.rpartition(".")
        setattr(_look_up(module) if module else sys.modules["hscm"], name, _look_up(new))
