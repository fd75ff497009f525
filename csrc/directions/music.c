/* MUSIC and root-MUSIC. Both look at the null spectrum
 *
 *     D(w) = |noise-subspace part of a(w)|^2 = sum over |k| < antennas of c[k] exp(j k w),
 *
 * where c[-k] is the conjugate of c[k]. MUSIC takes its deepest minima for real w, and root-MUSIC
 * its roots nearest to the real axis. One FFT gives D on a grid, and each method refines only the
 * few points that matter.
 */
#include "subspace.h"

#include <string.h>

hscm_music_work hscm_take_music_work(hscm_arena *arena, size_t antennas, size_t rank) {
    hscm_music_work work = {.pairs = hscm_power_of_two_from(GRID_POINTS_PER_ANTENNA * antennas)};
    work.coefficients = hscm_arena_take(arena, antennas, sizeof(cx));
    work.samples = hscm_arena_take(arena, work.pairs, sizeof(cx));
    work.minima = hscm_arena_take(arena, rank + SPARE_MINIMA, sizeof(hscm_ranked_phase));
    work.chosen = hscm_arena_take(arena, rank, sizeof(hscm_ranked_phase));
    work.roots = hscm_arena_take(arena, antennas - 1, sizeof(cx));
    return work;
}

typedef struct {
    size_t antennas;
    const cx *coefficients; /* c */
    const real *samples;    /* D(i grid_step) */
    size_t points;
    real grid_step;
    real stride; /* the length over which D is near a parabola */
} null_spectrum;

/* The items of least `key`, in ascending order. */
typedef struct {
    hscm_ranked_phase *items;
    size_t count;
    size_t capacity;
} phase_list;

static bool list_admits(const phase_list *list, real key) {
    return list->count < list->capacity || key < list->items[list->count - 1].key;
}

static void list_offer(phase_list *list, real phase, real key) {
    if (!list_admits(list, key)) {
        return;
    }
    list->count += list->count < list->capacity;
    size_t at = list->count - 1;
    for (; at > 0 && list->items[at - 1].key > key; at--) {
        list->items[at] = list->items[at - 1];
    }
    list->items[at] = (hscm_ranked_phase){phase, key};
}

static size_t copy_phases(const phase_list *list, real *phases) {
    for (size_t i = 0; i < list->count; i++) {
        phases[i] = list->items[i].phase;
    }
    return list->count;
}

/* D is real, so one transform of half the grid's size gives the even points as its real part and
 * the odd ones as its imaginary part. */
static null_spectrum sample_null_spectrum(const hscm_signal_space *space,
                                          const hscm_music_work *work) {
    const size_t antennas = space->antennas;
    const size_t pairs = work->pairs;
    const real grid_step = REAL_PI / (real)pairs;
    const cx turn = cx_phasor(grid_step);
    cx shift = {1, 0}; /* from an even point to the next odd one */
    memset(work->samples, 0, pairs * sizeof(cx));
    for (size_t k = 0; k < antennas; k++, shift = cx_mul(shift, turn)) {
        cx even = {k ? 0 : (real)antennas, 0};
        for (size_t i = 0; i < space->rank; i++) {
            const cx *vector = space->vectors + i * antennas;
            even = cx_sub(even, cx_inner(vector, vector + k, antennas - k));
        }
        const cx odd = cx_mul(even, shift);
        work->coefficients[k] = even;
        work->samples[hscm_bit_reversed(pairs - k, pairs)] =
            (cx){even.re + odd.im, odd.re - even.im};
        work->samples[hscm_bit_reversed(k, pairs)] = (cx){even.re - odd.im, even.im + odd.re};
    }
    hscm_fourier_sums_of_reversed(work->samples, pairs);
    return (null_spectrum){.antennas = antennas,
                           .coefficients = work->coefficients,
                           .samples = (const real *)work->samples,
                           .points = 2 * pairs,
                           .grid_step = grid_step,
                           .stride = 2 / (real)antennas};
}

/* Ranks the visible minima by the depth of the parabola through each, or by the squared distance
 * of that parabola's roots from the axis. */
static void list_minima(const null_spectrum *spectrum, real visible, bool by_root,
                        phase_list *minima) {
    const real *samples = spectrum->samples;
    const size_t points = spectrum->points;
    for (size_t i = 0; i < points; i++) {
        const real left = samples[(i - 1) & (points - 1)];
        const real right = samples[(i + 1) & (points - 1)];
        if (samples[i] < left && samples[i] <= right) {
            const real bend = (left - samples[i]) + (right - samples[i]);
            const real offset = (left - right) / (2 * bend);
            const real depth = samples[i] - bend * offset * offset / 2;
            const real place = (real)i - (2 * i < points ? 0 : (real)points);
            const real phase = (place + offset) * spectrum->grid_step;
            if (MATH(fabs)(phase) <= visible) {
                list_offer(minima, phase, by_root ? depth / bend : depth);
            }
        }
    }
}

/* The sums over k > 0 of c[k] z^k, k c[k] z^k and k^2 c[k] z^k. */
typedef struct {
    cx plain;
    cx first;
    cx second;
} spectrum_moments;

static spectrum_moments moments_at(const null_spectrum *spectrum, cx z) {
    spectrum_moments sums = {{0, 0}, {0, 0}, {0, 0}};
    cx power = z;
    real k = 1;
    for (size_t i = 1; i < spectrum->antennas; i++, k++, power = cx_mul(power, z)) {
        const cx term = cx_mul(spectrum->coefficients[i], power);
        sums.plain = cx_add(sums.plain, term);
        sums.first = cx_add(sums.first, cx_scale(term, k));
        sums.second = cx_add(sums.second, cx_scale(term, k * k));
    }
    return sums;
}

/* Newton's method on the slope, with bisection where it would leave the bracket. The key rises
 * with D. */
static hscm_ranked_phase refine_minimum(const null_spectrum *spectrum, real phase, real bracket) {
    real low = phase - bracket;
    real high = phase + bracket;
    real key = 0;
    for (int iteration = 0; iteration < REFINING_STEPS; iteration++) {
        const spectrum_moments sums = moments_at(spectrum, cx_phasor(phase));
        const real step = -sums.first.im / sums.second.re;
        key = sums.plain.re;
        if (MATH(fabs)(step) < MINIMUM_TOLERANCE) {
            return (hscm_ranked_phase){phase + step, key};
        }
        if (high - low < MINIMUM_TOLERANCE) {
            break;
        }
        const bool falling = sums.first.im > 0;
        low = falling ? phase : low;
        high = falling ? high : phase;
        phase = phase + step > low && phase + step < high ? phase + step : (low + high) / 2;
    }
    return (hscm_ranked_phase){phase, key};
}

size_t hscm_music_phases(const hscm_signal_space *space, real visible, const hscm_music_work *work,
                         real *phases) {
    const null_spectrum spectrum = sample_null_spectrum(space, work);
    phase_list minima = {work->minima, 0, space->rank + SPARE_MINIMA};
    phase_list deepest = {work->chosen, 0, space->rank};
    list_minima(&spectrum, visible, false, &minima);
    for (size_t i = 0; i < minima.count; i++) {
        const hscm_ranked_phase minimum =
            refine_minimum(&spectrum, minima.items[i].phase, MINIMUM_BRACKET * spectrum.grid_step);
        list_offer(&deepest, minimum.phase, minimum.key);
    }
    return copy_phases(&deepest, phases);
}

/* Roots come in pairs z and 1 / conj(z), with z = exp(j w). Those found are divided out of D. */
typedef struct {
    cx *inside;
    size_t count;
} known_roots;

/* A complex w: z = exp(j phase - depth). */
typedef struct {
    real phase;
    real depth;
} root_place;

static cx root_at(root_place place) {
    return cx_scale(cx_phasor(place.phase), MATH(exp)(-place.depth));
}

static cx mirrored_root(cx z) {
    return cx_scale(z, 1 / cx_norm(z));
}

/* The step of log z, in strides, to the nearer root of the parabola that osculates the deflated D.
 * Unlike Newton's, it lands on a double root at once. Zero where D is at rounding level. */
static cx step_to_root(const null_spectrum *spectrum, const known_roots *known, cx z) {
    const spectrum_moments up = moments_at(spectrum, z);
    const spectrum_moments down = moments_at(spectrum, mirrored_root(z));
    const cx value =
        cx_add((cx){spectrum->coefficients[0].re, 0}, cx_add(up.plain, cx_conj(down.plain)));
    const real rounding = SPECTRUM_ROUNDING * (real)spectrum->antennas;
    if (cx_norm(value) <= rounding * rounding) {
        return (cx){0, 0};
    }
    /* The first two derivatives of log D. */
    cx slope = cx_div(cx_sub(up.first, cx_conj(down.first)), value);
    cx bend = cx_sub(cx_div(cx_add(up.second, cx_conj(down.second)), value), cx_mul(slope, slope));
    for (size_t i = 0; i < 2 * known->count; i++) {
        const cx root = i % 2 ? mirrored_root(known->inside[i / 2]) : known->inside[i / 2];
        const cx ratio = cx_div(z, cx_sub(z, root));
        slope = cx_sub(slope, (cx){ratio.re - REAL(0.5), ratio.im});
        bend = cx_sub(bend, cx_sub(ratio, cx_mul(ratio, ratio)));
    }
    /* In radians, the fourth power of the slope could overflow a float. */
    slope = cx_scale(slope, spectrum->stride);
    bend = cx_scale(bend, spectrum->stride * spectrum->stride);
    const cx radical = cx_either_root(cx_sub(cx_scale(bend, -2), cx_mul(slope, slope)));
    const bool aligned = cx_mul_conj(slope, radical).re > 0;
    return cx_div((cx){-2, 0}, aligned ? cx_add(slope, radical) : cx_sub(slope, radical));
}

/* Returns an infinite depth if the search fails, or goes deeper than `reach`. */
static root_place search_root(const null_spectrum *spectrum, const known_roots *known,
                              root_place place, real reach) {
    for (int iteration = 1; iteration <= REFINING_STEPS && place.depth < reach; iteration++) {
        cx step = step_to_root(spectrum, known, root_at(place));
        const real size = MATH(sqrt)(cx_norm(step));
        step = size <= REAL_MAX ? cx_scale(step, 1 / real_max(size, 1)) : ESCAPE_STEP;
        step = cx_scale(step, spectrum->stride * (iteration % SHORT_STEP_PERIOD ? 1 : SHORT_STEP));
        place = (root_place){place.phase + step.im, MATH(fabs)(place.depth - step.re)};
        if (size < ROOT_TOLERANCE) {
            return place;
        }
    }
    return (root_place){place.phase, REAL_INFINITY};
}

static bool is_known_root(const known_roots *known, cx z, real blur) {
    for (size_t i = 0; i < known->count; i++) {
        if (cx_norm(cx_sub(z, known->inside[i])) < blur * blur) {
            return true;
        }
    }
    return false;
}

size_t hscm_root_music_phases(const hscm_signal_space *space, real visible,
                              const hscm_music_work *work, real *phases) {
    const null_spectrum spectrum = sample_null_spectrum(space, work);
    const real blur = ROOT_BLUR * spectrum.stride;
    phase_list minima = {work->minima, 0, space->rank + SPARE_MINIMA};
    phase_list nearest = {work->chosen, 0, space->rank};
    known_roots known = {work->roots, 0};
    list_minima(&spectrum, visible, true, &minima);
    /* One minimum can hide several roots, so the search goes round until it finds no better one. */
    for (bool improved = true; improved;) {
        improved = false;
        for (size_t i = 0; i < minima.count && known.count + 1 < space->antennas; i++) {
            const real reach = nearest.count == nearest.capacity
                                   ? nearest.items[nearest.count - 1].key + spectrum.stride
                                   : DEEPEST_ROOT * spectrum.stride;
            const root_place start = {minima.items[i].phase, spectrum.grid_step / 2};
            root_place root = search_root(&spectrum, &known, start, reach);
            if (root.depth < blur) { /* a double root, which the slope places better than D does */
                root.phase = refine_minimum(&spectrum, root.phase, blur).phase;
            }
            if (root.depth > REAL_MAX) {
                continue;
            }
            const cx z = root_at(root);
            if (is_known_root(&known, z, blur)) {
                continue;
            }
            known.inside[known.count++] = z;
            if (MATH(fabs)(principal_phase(root.phase)) <= visible &&
                list_admits(&nearest, root.depth)) {
                list_offer(&nearest, root.phase, root.depth);
                improved = true;
            }
        }
    }
    return copy_phases(&nearest, phases);
}
