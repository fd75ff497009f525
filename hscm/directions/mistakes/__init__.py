"""Where a fit is doubtful, try the usual mistakes in a plan, and name the one that mends it.

The modules here propose a few suspects each, cheaply. A suspect is named only if steady points fit
far better with it, and as well as the doubtful fit did with all its effects.
"""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from ... import _core
from ...correlation import Correlations
from ...options import option
from ...receiver.plan import Plan
from ..likelihood import fit
from ..result import Found
from . import chains, shifters
from .offset import has_offset
from .suspect import FEW_SOURCES, Suspect, quick_fit

_SYMPTOMS = _core.POOR_FIT | _core.CHAIN_PHASES | _core.FULL | _core.AMBIGUOUS
# A wrong plan can pass for these, with no flag; in a beam or two, for the others as well.
_DISGUISES = _core.DISGUISE | _core.EFFECTS["unequal antennas"]
_DIGITAL_DISGUISES = _core.EFFECTS["echoes"] | _core.EFFECTS["near field"] | _core.EFFECTS["spread"]
_DOUBTFUL_MISFIT = 5  # on one chain, where a wrong wiring fits as small errors do

# In thousands of multiply-adds. In a beam or two few mistakes can be told, and a fit that takes
# more than this is not repeated for them.
_MOST_DIGITAL_WORK = 100_000

_MANY_SOURCES = 12
_FEW_BEAMS = 3
_GOOD_MISFIT = 1.5
_SIGMAS = 3  # of the misfit of a small sweep, which chance takes further
_BETTER = 2  # times less left unexplained than by the stated plan, in the quick fits
_FAR_BETTER = 3  # and in the whole ones
_BEYOND_DOUBT = 10  # and where the array's own errors still leave a poor fit
_AS_GOOD = 1.25  # fits within this factor of each other count as equal
_GHOSTS = 3  # of two equal fits, one with this many paths fewer is the better
_TINY = 1e-100
_WHOLE_WORK = 100  # times that of the quick fit


def diagnose(plan: Plan, sweep: Correlations, found: Found) -> tuple[str, ...]:
    """Return a warning that names the mistake, if any. `found` has the aligned sweep's flags."""
    digital = plan.beams < _FEW_BEAMS
    disguises = _DISGUISES | (_DIGITAL_DISGUISES if digital else 0)
    strained = plan.chains == 1 and found.misfit > _DOUBTFUL_MISFIT
    doubtful = found.flags & _SYMPTOMS or found.effects & disguises or strained
    dear = digital and found.work > _MOST_DIGITAL_WORK
    if not doubtful or dear or found.flags & _core.OUT_OF_BUDGET:
        return ()
    # Only a fit with a flag is worth the time that more sources take.
    for most in (FEW_SOURCES, _MANY_SOURCES)[: 1 + bool(found.flags & _SYMPTOMS)]:
        trial = _Trial(found, quick_fit(plan, sweep, most), most)
        if trial.stated.misfit < _BETTER:
            break
        if has_offset(plan, sweep, most):
            return (f"the samples have a DC offset; remove it with {option('remove_dc', True)}",)
        if guilty := trial.guilty(_rounds(plan, sweep, trial)):
            return (_sentence(guilty),)
        if plan.model.places <= most + 1:
            break
    if found.flags & _SYMPTOMS == _core.CHAIN_PHASES:  # the fit has mended them itself
        return (_sentence([chains.phased(plan, sweep)]),)
    return ()


def _improvement(before: Found, after: Found, sweep: Correlations) -> float:
    """How many times less `after` leaves unexplained.

    A wrong plan also raises the fitted noise, so a fall in that counts beside the fall in misfit.
    It does not where `after` has further paths, which may only have taken up the noise, nor on one
    chain or in a beam or two, which hardly tell noise from sources.
    """
    beams, chains, _ = sweep.matrices.shape
    ratio = before.misfit / max(after.misfit, _TINY)
    if (
        chains < 2
        or beams < _FEW_BEAMS
        or len(after.angles) > len(before.angles)
        or ratio < 1 / _AS_GOOD
    ):
        return ratio
    return ratio * max(before.noise / max(after.noise, _TINY), 1)


class _Trial(NamedTuple):
    """What a suspect has to beat."""

    found: Found  # the doubtful result
    stated: Found  # the quick fit of the plan as it stands
    most: int  # sources in a quick fit

    def fit(self, suspect: Suspect) -> Found | None:
        """Return the suspect's quick fit, if it is far better than the stated plan's.

        An array's errors set a floor under both. So a fit that is only better will do, if its
        steady points come near what the doubtful result needed swings for.
        """
        quick = quick_fit(suspect.plan, suspect.sweep, self.most)
        swung = self.found.effects & _core.EFFECTS["unsteady"]
        least = 1 if swung and quick.misfit < _BETTER * self.found.misfit else _BETTER
        return quick if _improvement(self.stated, quick, suspect.sweep) > least else None

    def guilty(self, rounds: Iterator[list[Suspect]]) -> list[Suspect]:
        """Return the suspect that mends the fit, with any that the data cannot tell from it."""
        fits: list[tuple[Suspect, Found]] = []
        for suspects in rounds:
            fits += [(suspect, quick) for suspect in suspects if (quick := self.fit(suspect))]
            if clean := [pair for pair in fits if self._is_clean(*pair)]:
                break
        merits = [
            1 / max(quick.misfit, _TINY) if clean else _improvement(self.stated, quick, each.sweep)
            for each, quick in clean or fits
        ]
        tied = list(compress(clean or fits, (_AS_GOOD * merit >= max(merits) for merit in merits)))
        if not tied or not (clean or self._mends(*min(tied, key=lambda pair: pair[1].work))):
            return []
        inside = [suspect for suspect, quick in tied if not quick.flags & _core.OUTSIDE]
        return inside or [suspect for suspect, _ in tied]

    def _is_clean(self, suspect: Suspect, quick: Found) -> bool:
        """Whether steady points alone explain the sweep."""
        chance = _SIGMAS * (2 / suspect.sweep.matrices.size) ** 0.5
        return quick.misfit < min(max(1 + chance, _GOOD_MISFIT), self.stated.misfit / _BETTER)

    def _mends(self, suspect: Suspect, quick: Found) -> bool:
        """Fit the scene with its effects, and compare that with the doubtful result."""
        budget = min(_WHOLE_WORK * quick.work + 1, 2**32 - 1)
        whole, found = fit(suspect.plan, suspect.sweep, budget=budget), self.found
        improvement = _improvement(found, whole, suspect.sweep)
        freer = len(whole.angles) > len(found.angles) or whole.effects & ~found.effects
        if freer and suspect.plan.beams < _FEW_BEAMS:
            return False  # a further path or effect fits so few numbers under many a wrong plan
        if whole.flags & _SYMPTOMS & ~(suspect.expected_flags | _core.AMBIGUOUS):
            return improvement > _BEYOND_DOUBT
        steadier = found.effects & ~whole.effects & _core.EFFECTS["unsteady"]
        simpler = steadier or len(whole.angles) + _GHOSTS <= len(found.angles)
        return improvement > (1 / _AS_GOOD if simpler else _FAR_BETTER)


def _rounds(plan: Plan, sweep: Correlations, trial: _Trial) -> Iterator[list[Suspect]]:
    """Yield the suspects in groups. Those with more to fit come later, and are seldom needed."""
    conjugated = chains.conjugated(plan, sweep)
    expected = chains.expected_from_powers(plan, sweep, trial.most)
    # But for a calibration, the other sign fits as conjugation does, with mirrored angles.
    signs = plan.gains is not None or trial.fit(conjugated)
    yield [
        *([conjugated, *shifters.other_sign(plan, sweep)] if signs else ()),
        *chains.other_orders(plan, sweep, expected),
        *shifters.other_wirings(plan, sweep),
        *shifters.other_beam_order(plan, sweep),
    ]
    yield chains.other_phases(plan, sweep, expected)
    yield [
        phased._replace(
            cause=f"{conjugated.cause} and {phased.cause}",
            remedy=f"{conjugated.remedy}, and then {phased.remedy}",
        )
        for phased in chains.other_phases(plan, conjugated.sweep, expected)
    ]


def _sentence(guilty: list[Suspect]) -> str:
    first, *others = (f"{suspect.cause} ({suspect.remedy})" for suspect in guilty)
    text = f"the plan does not match the receiver: the data fit if {first}"
    if others:
        text += f". They fit as well if {', or if '.join(others)}"
        text += ". Check with a source at a known angle"
    return text
