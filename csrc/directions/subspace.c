/* The subspace methods from end to end: checks, the choice of directions, and their powers. */
#include "subspace.h"
#include "cholesky.h"

typedef struct {
    hscm_signal_space space;
    real *phases; /* [sources] */
    real *powers; /* [sources] */
    /* The steps below take turns in one piece of memory. */
    hscm_lanczos lanczos;
    hscm_music_work music;
    cx *shift_map;  /* [sources][sources], for ESPRIT */
    cx *steering;   /* [antennas] */
    real *overlaps; /* a triangle of the sources */
    size_t size;
} subspace_work;

/* With no memory, it only measures. */
static void lay_out_subspace(hscm_layout layout, size_t antennas, size_t sources, void *memory,
                             subspace_work *work) {
    hscm_arena kept = {memory, 0};
    work->space = (hscm_signal_space){.antennas = antennas, .rank = sources};
    work->space.vectors = hscm_arena_take(&kept, sources * antennas, sizeof(cx));
    work->space.values = hscm_arena_take(&kept, sources, sizeof(real));
    work->phases = hscm_arena_take(&kept, sources, sizeof(real));
    work->powers = hscm_arena_take(&kept, sources, sizeof(real));

    hscm_arena eigen = kept;
    hscm_arena music = kept;
    hscm_arena esprit = kept;
    hscm_arena powers = kept;
    work->lanczos = hscm_take_lanczos(&eigen, layout, antennas, sources);
    work->music = hscm_take_music_work(&music, antennas, sources);
    work->shift_map = hscm_arena_take(&esprit, sources * sources, sizeof(cx));
    work->steering = hscm_arena_take(&powers, antennas, sizeof(cx));
    work->overlaps = hscm_arena_take(&powers, TRIANGLE((size_t)sources), sizeof(real));
    work->size = HSCM_MAX_(HSCM_MAX_(eigen.used, music.used), HSCM_MAX_(esprit.used, powers.used));
}

static hscm_status check_subspace_shape(hscm_layout layout, uint32_t antennas, uint32_t sources) {
    if (layout != HSCM_LAGS_F32 && layout != HSCM_MATRIX_F32 && layout != HSCM_MATRIX_F64) {
        return HSCM_ERROR_OPTION;
    }
    if (antennas == 0 || antennas > HSCM_MAX_ANTENNAS) {
        return HSCM_ERROR_SIZE;
    }
    return sources == 0 || sources >= antennas ? HSCM_ERROR_SOURCES : HSCM_OK;
}

size_t hscm_subspace_size(hscm_layout layout, uint32_t antennas, uint32_t sources) {
    if (check_subspace_shape(layout, antennas, sources) != HSCM_OK) {
        return 0;
    }
    subspace_work work;
    lay_out_subspace(layout, antennas, sources, NULL, &work);
    const size_t stated = HSCM_SUBSPACE_SIZE(layout, antennas, sources);
    /* The tests check that the macro is the larger. Should it not be, the layout still fits. */
    return HSCM_MAX_(stated, work.size);
}

static hscm_status check_subspace_call(const hscm_covariance *covariance, uint32_t sources,
                                       const void *memory, size_t size) {
    if (!covariance || !covariance->values) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(check_subspace_shape(covariance->layout, covariance->antennas, sources));
    const real spacing = (real)covariance->spacing;
    if (!is_spacing(spacing)) {
        return HSCM_ERROR_SPACING;
    }
    return hscm_check_memory(memory, size,
                             hscm_subspace_size(covariance->layout, covariance->antennas, sources));
}

/* Lays out the memory and finds the signal space in it. */
static hscm_status start_subspace(const hscm_covariance *covariance, uint32_t sources, void *memory,
                                  size_t size, subspace_work *work) {
    HSCM_TRY(check_subspace_call(covariance, sources, memory, size));
    lay_out_subspace(covariance->layout, covariance->antennas, sources, memory, work);
    return hscm_find_signal_space(covariance->values, &work->lanczos, &work->space);
}

/* What the signal space holds of a steering vector a. */
typedef struct {
    real inside; /* |its part in the signal space|^2 */
    real power;  /* a^H (R - noise I) a */
} signal_part;

static signal_part project_steering(const subspace_work *work, real phase) {
    const hscm_signal_space *space = &work->space;
    signal_part total = {0, 0};
    hscm_phase_ramp(phase, space->antennas, work->steering);
    for (size_t i = 0; i < space->rank; i++) {
        const cx *vector = space->vectors + i * space->antennas;
        const real part = cx_norm(cx_inner(work->steering, vector, space->antennas));
        total.inside += part;
        total.power += part * (space->values[i] - space->noise);
    }
    return total;
}

static size_t find_phases(hscm_method method, const subspace_work *work, real visible) {
    if (work->space.rank == 0) {
        return 0;
    }
    if (method == HSCM_ESPRIT) {
        return hscm_esprit_phases(&work->space, work->shift_map, work->phases);
    }
    return method == HSCM_MUSIC
               ? hscm_music_phases(&work->space, visible, &work->music, work->phases)
               : hscm_root_music_phases(&work->space, visible, &work->music, work->phases);
}

/* Keeps the phases that are sources, in ascending order and each with the power that a beam to it
 * would see. Returns their number. */
static size_t keep_sources(const subspace_work *work, size_t candidates, real visible) {
    const real antennas = (real)work->space.antennas;
    size_t count = 0;
    for (size_t i = 0; i < candidates; i++) {
        const real phase = principal_phase(work->phases[i]);
        const signal_part part = project_steering(work, phase);
        if (MATH(fabs)(phase) <= visible && part.inside > LEAST_SIGNAL_SHARE * antennas) {
            size_t at = count++;
            for (; at > 0 && work->phases[at - 1] > phase; at--) {
                work->phases[at] = work->phases[at - 1];
                work->powers[at] = work->powers[at - 1];
            }
            work->phases[at] = phase;
            work->powers[at] = part.power / (antennas * antennas);
        }
    }
    return count;
}

/* |a(phase)^H a(0)|^2 / antennas^2: how alike two sources that far apart look. */
static real steering_overlap(real phase, size_t antennas) {
    const real half = principal_phase(phase) / 2;
    const real below = (real)antennas * MATH(sin)(half);
    const real ratio =
        MATH(fabs)(below) > REAL_EPSILON ? MATH(sin)((real)antennas * half) / below : 1;
    return ratio * ratio;
}

/* Turns the beams' powers into the sources' by least squares. Where rounding defeats that, the
 * beams' powers stand. */
static void separate_powers(const subspace_work *work, size_t count) {
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i; j++) {
            work->overlaps[TRIANGLE(i) + j] =
                steering_overlap(work->phases[i] - work->phases[j], work->space.antennas);
        }
        work->overlaps[TRIANGLE(i) + i] = 1 + OVERLAP_LOADING;
    }
    if (hscm_eliminate(work->overlaps, count, count)) {
        hscm_solve_forward(work->overlaps, count, work->powers);
        hscm_solve_backward(work->overlaps, count, work->powers);
    }
}

static double in_callers_unit(const hscm_signal_space *space, real power) {
    return (double)real_clamp(power * space->unit, 0, REAL_MAX);
}

hscm_status hscm_subspace(hscm_method method, const hscm_covariance *covariance, uint32_t sources,
                          hscm_result *result, void *work, size_t size) {
    if (!result || !result->sources) {
        return HSCM_ERROR_NULL;
    }
    if (method != HSCM_MUSIC && method != HSCM_ROOT_MUSIC && method != HSCM_ESPRIT) {
        return HSCM_ERROR_OPTION;
    }
    if (sources > result->capacity) {
        return HSCM_ERROR_SOURCES;
    }
    subspace_work parts;
    HSCM_TRY(start_subspace(covariance, sources, work, size, &parts));
    const real endfire = 2 * REAL_PI * (real)covariance->spacing;
    const real visible = endfire + 2 * REAL_PI * PAST_ENDFIRE / (real)covariance->antennas;
    const size_t count = keep_sources(&parts, find_phases(method, &parts, visible), visible);
    separate_powers(&parts, count);
    for (size_t i = 0; i < count; i++) {
        const real sine = real_clamp(parts.phases[i] / endfire, -1, 1);
        const real angle = real_clamp(MATH(asin)(sine) * (180 / REAL_PI), -90, 90);
        result->sources[i] =
            (hscm_source){(double)angle, in_callers_unit(&parts.space, parts.powers[i]), HUGE_VAL};
    }
    result->count = (uint32_t)count;
    result->flags =
        (count < sources ? HSCM_UNRESOLVED : 0) | (parts.space.converged ? 0 : HSCM_NOT_CONVERGED);
    result->noise = in_callers_unit(&parts.space, parts.space.noise);
    result->misfit = 0;
    return HSCM_OK;
}

hscm_status hscm_music_spectrum(const hscm_covariance *covariance, uint32_t sources,
                                const double *angles, size_t count, double *spectrum, void *work,
                                size_t size) {
    if (!angles || !spectrum) {
        return HSCM_ERROR_NULL;
    }
    for (size_t i = 0; i < count; i++) {
        if (!(MATH(fabs)((real)angles[i]) <= REAL_MAX)) {
            return HSCM_ERROR_NOT_FINITE;
        }
    }
    subspace_work parts;
    HSCM_TRY(start_subspace(covariance, sources, work, size, &parts));
    const real antennas = (real)covariance->antennas;
    const real endfire = 2 * REAL_PI * (real)covariance->spacing;
    for (size_t i = 0; i < count; i++) {
        const real phase = endfire * MATH(sin)((real)angles[i] * (REAL_PI / 180));
        const real outside = antennas - project_steering(&parts, phase).inside;
        spectrum[i] = (double)(1 / real_max(outside, antennas * REAL_EPSILON));
    }
    return HSCM_OK;
}

hscm_status hscm_eigenvectors(const hscm_covariance *covariance, uint32_t sources,
                              hscm_eigenpairs *pairs, void *work, size_t size) {
    if (!pairs || !pairs->vectors || !pairs->values) {
        return HSCM_ERROR_NULL;
    }
    subspace_work parts;
    HSCM_TRY(start_subspace(covariance, sources, work, size, &parts));
    const hscm_signal_space *space = &parts.space;
    for (size_t i = 0; i < space->rank * space->antennas; i++) {
        pairs->vectors[2 * i] = (double)space->vectors[i].re;
        pairs->vectors[2 * i + 1] = (double)space->vectors[i].im;
    }
    for (size_t i = 0; i < space->rank; i++) {
        pairs->values[i] = (double)(space->values[i] * space->unit);
    }
    pairs->count = (uint32_t)space->rank;
    pairs->flags =
        (space->rank < sources ? HSCM_UNRESOLVED : 0) | (space->converged ? 0 : HSCM_NOT_CONVERGED);
    pairs->noise = (double)(space->noise * space->unit);
    return HSCM_OK;
}
