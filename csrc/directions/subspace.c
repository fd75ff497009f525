/* The subspace methods from end to end: checks, the choice of directions, and their powers. */
#include "subspace.h"

static hscm_status check_shape(hscm_layout layout, uint32_t antennas, uint32_t sources) {
    if (layout != HSCM_LAGS_F32 && layout != HSCM_MATRIX_F32 && layout != HSCM_MATRIX_F64) {
        return HSCM_ERROR_OPTION;
    }
    if (antennas == 0 || antennas > HSCM_MAX_ANTENNAS) {
        return HSCM_ERROR_SIZE;
    }
    return sources == 0 || sources >= antennas ? HSCM_ERROR_SOURCES : HSCM_OK;
}

size_t hscm_subspace_size(hscm_layout layout, uint32_t antennas, uint32_t sources) {
    if (check_shape(layout, antennas, sources) != HSCM_OK) {
        return 0;
    }
    return HSCM_SUBSPACE_SIZE(layout, antennas, sources);
}

static hscm_status analyse(const hscm_covariance *covariance, uint32_t sources,
                           hscm_signal_space *space, double **work, size_t size) {
    if (!covariance || !covariance->values) {
        return HSCM_ERROR_NULL;
    }
    const uint32_t antennas = covariance->antennas;
    HSCM_TRY(check_shape(covariance->layout, antennas, sources));
    HSCM_TRY(hscm_check_spacing(covariance->spacing));
    HSCM_TRY(
        hscm_check_memory(*work, size, hscm_subspace_size(covariance->layout, antennas, sources)));
    space->antennas = antennas;
    space->rank = sources;
    space->spacing = covariance->spacing;
    space->vectors = hscm_take(work, 2 * (size_t)sources * antennas);
    space->values = hscm_take(work, sources);
    return hscm_find_signal_space(covariance, space, *work);
}

/* Returns |signal-subspace part of a(phase)|^2, and gives a^H (R - noise I) a as `power`. */
static double project(const hscm_signal_space *space, double phase, cx *steering, double *power) {
    double inside = 0;
    *power = 0;
    hscm_steering(phase, space->antennas, steering);
    for (size_t i = 0; i < space->rank; i++) {
        const cx *vector = space->vectors + i * space->antennas;
        const double part = cx_norm(cx_dot(steering, vector, space->antennas));
        inside += part;
        *power += part * (space->values[i] - space->noise);
    }
    return inside;
}

/* Turns beam powers into source powers by least squares: the matrix is |a_i^H a_j|^2. */
static void separate_powers(const double *phases, size_t count, size_t antennas, double *powers,
                            double *gram) {
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j <= i; j++) {
            gram[i * count + j] = i == j ? 1 + 1e-9 : hscm_overlap(phases[i] - phases[j], antennas);
        }
        powers[i] /= (double)(antennas * antennas);
    }
    /* The loading on the diagonal makes this succeed. */
    hscm_cholesky(gram, count);
    hscm_cholesky_solve(gram, count, powers);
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
    hscm_signal_space space;
    double *memory = work;
    HSCM_TRY(analyse(covariance, sources, &space, &memory, size));
    double *phases = hscm_take(&memory, sources);
    double *powers = hscm_take(&memory, sources);
    size_t candidates = 0;
    if (space.rank > 0) {
        candidates = method == HSCM_MUSIC        ? hscm_music_phases(&space, phases, memory)
                     : method == HSCM_ROOT_MUSIC ? hscm_root_music_phases(&space, phases, memory)
                                                 : hscm_esprit_phases(&space, phases, memory);
    }

    const double antennas = (double)space.antennas;
    uint32_t count = 0;
    for (size_t i = 0; i < candidates; i++) {
        phases[count] = hscm_wrap_phase(phases[i]);
        count += hscm_is_visible(phases[count], space.spacing, space.antennas) &&
                 project(&space, phases[count], (cx *)memory, &powers[count]) > antennas / 2;
    }
    separate_powers(phases, count, space.antennas, powers, memory);
    for (size_t i = 0; i < count; i++) {
        result->sources[i] = (hscm_source){hscm_phase_to_angle(phases[i], space.spacing),
                                           fmax(powers[i], 0) * space.unit, HUGE_VAL};
    }
    result->count = count;
    result->flags =
        (count < sources ? HSCM_UNRESOLVED : 0) | (space.converged ? 0 : HSCM_NOT_CONVERGED);
    result->noise = fmax(space.noise, 0) * space.unit;
    result->misfit = 0;
    hscm_sort_sources(result);
    return HSCM_OK;
}

hscm_status hscm_music_spectrum(const hscm_covariance *covariance, uint32_t sources,
                                const double *angles, size_t count, double *spectrum, void *work,
                                size_t size) {
    if (!angles || !spectrum) {
        return HSCM_ERROR_NULL;
    }
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(angles[i]) <= DBL_MAX)) {
            return HSCM_ERROR_NOT_FINITE;
        }
    }
    hscm_signal_space space;
    double *memory = work;
    HSCM_TRY(analyse(covariance, sources, &space, &memory, size));
    const double antennas = (double)space.antennas;
    for (size_t i = 0; i < count; i++) {
        double power;
        const double phase = hscm_angle_to_phase(angles[i], space.spacing);
        const double outside = antennas - project(&space, phase, (cx *)memory, &power);
        spectrum[i] = 1 / fmax(outside, antennas * DBL_EPSILON);
    }
    return HSCM_OK;
}
