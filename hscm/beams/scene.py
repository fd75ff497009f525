"""The scene that a beam is steered for: the paths of one result, or of one for each user."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..directions.likelihood import PATH_NUMBERS
from ..directions.result import Estimate, Found


def joined(results: Sequence[Estimate]) -> Estimate:
    """Return a scene in which signal i has all the paths of result i, and path i is its strongest.

    So an index into the list is also one into the scene.
    """
    for index, result in enumerate(results):
        if not len(result.angles):
            raise ValueError(f"result {index} of the list has no path; leave that user out")
    signals = np.repeat(np.arange(len(results)), [len(result.angles) for result in results])
    strongest = np.concatenate([np.arange(len(r.powers)) == r.powers.argmax() for r in results])
    order = np.argsort(~strongest, kind="stable")
    numbers = [path_numbers(result) for result in results]
    columns = {name: np.concatenate([own[name] for own in numbers])[order] for name in numbers[0]}
    found = Found(
        noise=float(np.mean([result.noise for result in results])),
        misfit=float(np.mean([result.misfit for result in results])),
        signals=signals[order],
        **columns,  # type: ignore[arg-type]
    )
    if all(result.elevations is None for result in results):
        found = found._replace(elevations=None)
    scene = Estimate(found)
    scene._plan = next((result._plan for result in results if result._plan is not None), None)
    return scene


def path_numbers(found: Estimate) -> dict[str, Array]:
    """Return what `hscm_steer` reads of each path, with zeros for what the result does not tell."""
    numbers = {name: getattr(found, name) for name in PATH_NUMBERS}
    if found._plan is None:  # from a covariance alone, which tells no error
        numbers["std"] = numbers["elevation_std"] = None
    numbers["powers"] = np.maximum(found.powers, 0)
    numbers["balances"] = found._found.balances
    zeros = np.zeros(len(found.angles))
    return {name: zeros if row is None else row for name, row in numbers.items()}
