/* Status texts and the checks that the stages share. */
#include "internal.h"

const char *hscm_status_text(hscm_status status) {
    static const char *const texts[] = {
        [HSCM_OK] = "no error",
        [HSCM_ERROR_NULL] = "a required pointer is NULL, or the init function has not succeeded",
        [HSCM_ERROR_SIZE] = "a size is zero or too large: the limits are 4096 antennas, "
                            "16384 beams, and 2^26 for beams * chains^2",
        [HSCM_ERROR_NOT_DIVISIBLE] = "the antennas do not divide evenly among the chains",
        [HSCM_ERROR_TOO_FEW_BEAMS] = "too few beams: sweep at least 2 * antennas / chains - 1",
        [HSCM_ERROR_BEAM_INDEX] =
            "the beam index is not below the number of beams, a list of beams does not ascend, or "
            "a tracker is to choose more beams than the plan has",
        [HSCM_ERROR_STRIDE] = "the strides overlap or are out of range: use (snapshots, 1) for a "
                              "planar block and (1, chains) for an interleaved one",
        [HSCM_ERROR_NOT_FINITE] = "the input holds NaN or infinity, or values so large that "
                                  "float32 overflows",
        [HSCM_ERROR_EMPTY_BEAM] = "a beam has no samples",
        [HSCM_ERROR_OVERFLOW] = "a beam would pass 2^32 - 1 snapshots, or an exponent its range",
        [HSCM_ERROR_MEMORY] =
            "the memory given is smaller than its size macro or function asks: check the macro's "
            "arguments, add HSCM_LEARN_SIZE to learn and HSCM_NETWORK_SIZE for a network, and give "
            "every file the same processor flags and HSCM_REAL_BITS",
        [HSCM_ERROR_ALIGNMENT] =
            "the memory given is not aligned to 8 bytes, or the samples not to their type",
        [HSCM_ERROR_ARITHMETIC] = "the correlator was not set up for this arithmetic",
        [HSCM_ERROR_BACKEND] = "no back end of that name runs on this processor",
        [HSCM_ERROR_OPTION] = "the method, layout, operator shape or option bit is not one that "
                              "hscm knows, or the bandwidth is not from 0 to 2",
        [HSCM_ERROR_SOURCES] = "the number of sources must fit the result and be below the "
                               "number of antennas; a subspace method needs at least one, and so "
                               "does a tracker's capacity",
        [HSCM_ERROR_SPACING] = "the spacing must be a positive number of wavelengths, and so must "
                               "a panel's row_spacing",
        [HSCM_ERROR_NO_POWER] = "the input has no power: it is all zeros, or too small for float32",
        [HSCM_ERROR_NOT_COVARIANCE] = "the input is not a covariance: it is not Hermitian, or "
                                      "has negative power",
        [HSCM_ERROR_WEIGHTS] = "the weights or gains are not finite, or are all zero",
        [HSCM_ERROR_BUILD] = "this build fuses multiplications with additions, which changes the "
                             "bits: compile hscm with -ffp-contract=off",
        [HSCM_ERROR_FORMAT] =
            "the sample format is not valid: check its layout and flags, that bits + shift is at "
            "most 16, and that floats have no bits, shift or offset",
        [HSCM_ERROR_ARRAY] =
            "the array's description does not hold together: a panel's antennas, subarray (the "
            "antennas on one chain) and beams must give the plan's totals; positions must be "
            "finite, not all in one place, and come with a network; the more wavelengths they "
            "span, the narrower the sector must be, which may hold 1.4 million beam widths",
        [HSCM_ERROR_SECTOR] = "the sector is empty or out of range: it runs from low to high, "
                              "over 360 degrees of azimuth at most, and elevations are within 90",
        [HSCM_ERROR_DEPENDENT] = "in some beam, a chain's weights depend linearly on the others'",
        [HSCM_ERROR_CHAIN_ORDER] = "the chain order must list each channel once",
        [HSCM_ERROR_NO_SWEEP] = "no sweep has finished since the last update",
        [HSCM_ERROR_SERVE] = "the users to serve must be from one to as many as there are chains, "
                             "and each must be the index of a path of a different signal; give a "
                             "track's place in the list, not its id",
        [HSCM_ERROR_NOT_STEERABLE] =
            "this network cannot be steered: a weight's modulus changes from beam to beam, as with "
            "switches or a lens, and only phase shifters can be set to a new beam",
    };
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

hscm_status hscm_check_sweep(uint32_t chains, uint32_t beams) {
    const bool valid = chains > 0 && chains <= HSCM_MAX_ANTENNAS && beams > 0 &&
                       beams <= HSCM_MAX_BEAMS && chains * chains <= HSCM_MAX_VALUES / beams;
    return valid ? HSCM_OK : HSCM_ERROR_SIZE;
}

hscm_status hscm_check_plan(const hscm_plan *plan) {
    if (!plan) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_sweep(plan->chains, plan->beams));
    if (plan->antennas == 0 || plan->antennas > HSCM_MAX_ANTENNAS) {
        return HSCM_ERROR_SIZE;
    }
    return plan->antennas % plan->chains ? HSCM_ERROR_NOT_DIVISIBLE : HSCM_OK;
}

static hscm_status check_panel_side(uint32_t antennas, uint32_t subarray, uint32_t beams) {
    if (subarray == 0 || antennas > HSCM_MAX_ANTENNAS || beams > HSCM_MAX_BEAMS) {
        return HSCM_ERROR_SIZE;
    }
    return antennas % subarray ? HSCM_ERROR_NOT_DIVISIBLE : HSCM_OK;
}

hscm_status hscm_check_panel(const hscm_panel *panel) {
    if (!panel) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(check_panel_side(panel->antennas.rows, panel->subarray.rows, panel->beams.rows));
    HSCM_TRY(
        check_panel_side(panel->antennas.columns, panel->subarray.columns, panel->beams.columns));
    const uint32_t antennas = panel->antennas.rows * panel->antennas.columns;
    const uint32_t chains = (panel->antennas.rows / panel->subarray.rows) *
                            (panel->antennas.columns / panel->subarray.columns);
    const hscm_plan totals = {antennas, chains, panel->beams.rows * panel->beams.columns};
    return hscm_check_plan(&totals);
}

hscm_status hscm_check_memory(const void *memory, size_t size, size_t needed) {
    if (!memory) {
        return HSCM_ERROR_NULL;
    }
    if ((uintptr_t)memory % 8) {
        return HSCM_ERROR_ALIGNMENT;
    }
    return size < needed ? HSCM_ERROR_MEMORY : HSCM_OK;
}

bool hscm_all_finite(const float *values, size_t count) {
    int finite = 1;
    for (size_t i = 0; i < count; i++) {
        finite &= (values[i] >= -FLT_MAX) & (values[i] <= FLT_MAX);
    }
    return finite;
}

int32_t hscm_divide_rounded(int64_t numerator, uint64_t denominator) {
    const int64_t size = (int64_t)((hscm_magnitude(numerator) + denominator / 2) / denominator);
    return (int32_t)(numerator < 0 ? -size : size);
}
