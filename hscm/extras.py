"""Importing the libraries that a plain installation leaves out."""

import importlib
from typing import Any

_EXTRAS = {
    "distributed": ("dask", "a study on a cluster"),
    "matplotlib": ("plot", "plotting"),
    "h5py": ("mat", "reading HDF5 or MATLAB v7.3"),
}


def import_extra(module: str) -> Any:
    """Import an optional module, or say how to install it.

    >>> import_extra("matplotlib.figure").Figure()
    <Figure size 640x480 with 0 Axes>
    """
    package = module.partition(".")[0]
    extra, purpose = _EXTRAS[package]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package} ({error}). Run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a clone of hscm'
        ) from error
