"""The flags of a result, in words."""

from .. import _core
from ..options import in_command, option

# Flags that Python raises, above those of the C library.
UNCONFIRMED = 1 << 30
MISSED = 1 << 29

# A named fault of the plan accounts for these.
_SYMPTOMS = (
    _core.POOR_FIT
    | _core.CHAIN_PHASES
    | _core.FULL
    | _core.AMBIGUOUS
    | _core.FAINT_SOURCE
    | _core.NOT_CONVERGED
)


def chain_calibration() -> str:
    """Spell the setting that states the chains' phases."""
    if in_command():
        return "--calibration from hscm calibrate --chains-only"
    return "gains= from calibrate(..., chains_only=True)"


def sentences(flags: int, named: bool, limit: str) -> tuple[str, ...]:
    """Return a warning for each flag. Where a fault is `named` already, leave out its symptoms.

    `limit` is the argument that bounds the number of sources.
    """
    if flags & _core.FULL:  # which is then the cause of the poor fit
        flags &= ~_core.POOR_FIT
    if named:
        flags &= ~_SYMPTOMS
    if not flags:
        return ()
    texts = {
        _core.UNRESOLVED: "fewer sources resolved than were asked for",
        _core.FULL: (
            "the data fit poorly without a further source, and the count is at its limit; "
            f"raise {option(limit)}, or leave it out"
        ),
        _core.POOR_FIT: (
            "the data fit the model poorly, so an angle may be wrong or missing; check the plan's "
            "beams and spacing against the receiver, and calibrate it"
        ),
        _core.CHAIN_PHASES: (
            "the chains differ in phase, so the angles rest on the subarrays' patterns alone; "
            f"calibrate the receiver ({chain_calibration()})"
        ),
        _core.FAINT_SOURCE: (
            "a faint source may be missing: it is left out because the array's errors could have "
            "made it from a stronger one; calibrate the receiver"
        ),
        _core.MARGINAL: "a source is so faint that it may be a peak of the noise",
        _core.NOT_CONVERGED: "the iteration limit was reached, so an angle may be wrong or missing",
        _core.OUT_OF_BUDGET: "the budget ran out; this is the best result so far",
        _core.DEAD_CHAIN: "a chain is 20 dB or more below the others and may be dead",
        _core.AMBIGUOUS: "through these beams, another direction fits a source about as well",
        _core.ALIASED: (
            "the array's geometry is ambiguous: a source has an alias or a mirror image that fits "
            f"as well; state where sources may lie with {option('sector')}"
        ),
        _core.OUTSIDE: "a source lies outside the sector, and is not listed",
        UNCONFIRMED: (
            "the likelihood finds no source at one of these angles, so it may be false; "
            f"{option('method', 'ml')} is more reliable"
        ),
        MISSED: (
            "the likelihood finds a source that this method lost, as happens beside a much "
            f"stronger one; use {option('method', 'ml')}"
        ),
    }
    return tuple(text for bit, text in texts.items() if flags & bit)
