/* MUSIC and root-MUSIC. Both look at the null spectrum
 *
 *     D(w) = |noise-subspace part of a(w)|^2 = sum over |k| < antennas of c[k] exp(j k w).
 *
 * MUSIC takes its deepest minima for real w, and root-MUSIC its roots nearest to the real axis.
 * One FFT gives D on a grid, and each method refines only the few points that matter.
 */
#include "subspace.h"

#include <string.h>

#define ITERATIONS 50

/* Minima beyond the rank that are refined too, since the grid ranks them only roughly. */
#define SPARE 2u

typedef struct {
    const hscm_signal_space *space;
    cx *c;        /* [antennas]; c[-k] is the conjugate of c[k] */
    double *grid; /* D(2 pi i / points) */
    size_t points;
} null_spectrum;

/* The items of least `key`, in ascending order. */
typedef struct {
    struct ranked {
        double phase;
        double key;
    } * items;
    size_t count;
    size_t capacity;
} shortlist;

static bool offer(shortlist *list, double phase, double key) {
    if (list->count == list->capacity && !(key < list->items[list->count - 1].key)) {
        return false;
    }
    list->count += list->count < list->capacity;
    size_t at = list->count - 1;
    for (; at > 0 && list->items[at - 1].key > key; at--) {
        list->items[at] = list->items[at - 1];
    }
    list->items[at] = (struct ranked){phase, key};
    return true;
}

/* The grid has 16 to 32 points a beam width. D is real, so one transform of half the size gives
 * the even points as its real part and the odd ones as its imaginary part. */
static null_spectrum sample_spectrum(const hscm_signal_space *space, double **work) {
    const size_t antennas = space->antennas;
    const size_t size = hscm_fft_size(8 * antennas);
    cx *c = hscm_take(work, 2 * antennas);
    cx *z = hscm_take(work, 2 * size);
    memset(z, 0, size * sizeof *z);
    hscm_steering(HSCM_PI / (double)size, antennas, c);
    for (size_t k = 0; k < antennas; k++) {
        const cx shift = c[k];
        c[k] = (cx){k ? 0 : (double)antennas, 0};
        for (size_t i = 0; i < space->rank; i++) {
            const cx *vector = space->vectors + i * antennas;
            c[k] = cx_sub(c[k], cx_dot(vector, vector + k, antennas - k));
        }
        const cx odd = cx_mul(c[k], shift);
        z[hscm_reverse_bits(size - k, size)] = (cx){c[k].re + odd.im, odd.re - c[k].im};
        z[hscm_reverse_bits(k, size)] = (cx){c[k].re - odd.im, c[k].im + odd.re};
    }
    hscm_inverse_fft(z, size, 1);
    return (null_spectrum){space, c, (double *)z, 2 * size};
}

/* Ranks the visible minima by the depth of the parabola through each, or by the squared distance
 * of that parabola's roots from the axis. */
static shortlist find_minima(const null_spectrum *d, bool by_root, double **work) {
    const size_t capacity = d->space->rank + SPARE;
    shortlist minima = {hscm_take(work, 2 * capacity), 0, capacity};
    for (size_t i = 0; i < d->points; i++) {
        const double left = d->grid[(i - 1) & (d->points - 1)];
        const double right = d->grid[(i + 1) & (d->points - 1)];
        if (d->grid[i] < left && d->grid[i] <= right) {
            const double bend = (left - d->grid[i]) + (right - d->grid[i]);
            const double offset = (left - right) / (2 * bend);
            const double depth = d->grid[i] - bend * offset * offset / 2;
            const double phase = 2 * HSCM_PI * ((double)i + offset) / (double)d->points;
            if (hscm_is_visible(phase, d->space->spacing, d->space->antennas)) {
                offer(&minima, phase, by_root ? depth / bend : depth);
            }
        }
    }
    return minima;
}

/* The sums over k > 0 of c[k] z^k, k c[k] z^k and k^2 c[k] z^k. */
static void moments(const null_spectrum *d, cx z, cx sums[3]) {
    cx power = z;
    cx plain = {0, 0};
    cx first = {0, 0};
    cx second = {0, 0};
    double k = 1;
    for (size_t i = 1; i < d->space->antennas; i++, k++, power = cx_mul(power, z)) {
        const cx term = cx_mul(d->c[i], power);
        plain = cx_add(plain, term);
        first = cx_add(first, cx_scale(term, k));
        second = cx_add(second, cx_scale(term, k * k));
    }
    sums[0] = plain;
    sums[1] = first;
    sums[2] = second;
}

static size_t copy_phases(const shortlist *list, double *phases) {
    for (size_t i = 0; i < list->count; i++) {
        phases[i] = list->items[i].phase;
    }
    return list->count;
}

size_t hscm_music_phases(const hscm_signal_space *space, double *phases, double *work) {
    const null_spectrum d = sample_spectrum(space, &work);
    const shortlist minima = find_minima(&d, false, &work);
    shortlist peaks = {hscm_take(&work, 2 * space->rank), 0, space->rank};
    const double reach = 2 * HSCM_PI / (double)d.points;
    for (size_t i = 0; i < minima.count; i++) {
        double phase = minima.items[i].phase;
        double low = phase - 1.5 * reach;
        double high = phase + 1.5 * reach;
        cx sums[3];
        /* Newton's method on the slope, with bisection where it leaves the bracket. */
        for (int iteration = 0; iteration < ITERATIONS; iteration++) {
            moments(&d, hscm_phasor(phase), sums);
            const double step = -sums[1].im / sums[2].re;
            if (fabs(step) < 1e-11 || high - low < 1e-11) {
                break;
            }
            *(sums[1].im > 0 ? &low : &high) = phase;
            phase = phase + step > low && phase + step < high ? phase + step : (low + high) / 2;
        }
        offer(&peaks, phase, sums[0].re);
    }
    return copy_phases(&peaks, phases);
}

/* Roots come in pairs z and 1 / conj(z), with z = exp(j w). Those found are divided out of D. */
typedef struct {
    cx *inside;
    size_t count;
} known_roots;

/* The relative step from z to the nearer root of the parabola that osculates the deflated D in
 * log z. Unlike Newton's, it lands on a double root at once. Zero where D is at rounding level. */
static cx root_step(const null_spectrum *d, const known_roots *known, cx z) {
    const cx mirror = cx_scale(z, 1 / cx_norm(z));
    cx up[3];
    cx down[3];
    moments(d, z, up);
    moments(d, mirror, down);
    const cx value = cx_add((cx){d->c[0].re, 0}, cx_add(up[0], cx_conj(down[0])));
    const double rounding = 4 * DBL_EPSILON * (double)d->space->antennas;
    if (cx_norm(value) <= rounding * rounding) {
        return (cx){0, 0};
    }
    /* The first two derivatives of log D. */
    cx slope = cx_div(cx_sub(up[1], cx_conj(down[1])), value);
    cx bend = cx_sub(cx_div(cx_add(up[2], cx_conj(down[2])), value), cx_mul(slope, slope));
    for (size_t i = 0; i < 2 * known->count; i++) {
        const cx inside = known->inside[i / 2];
        const cx root = i % 2 ? cx_scale(inside, 1 / cx_norm(inside)) : inside;
        const cx ratio = cx_div(z, cx_sub(z, root));
        slope = cx_sub(slope, (cx){ratio.re - 0.5, ratio.im});
        bend = cx_sub(bend, cx_sub(ratio, cx_mul(ratio, ratio)));
    }
    const cx radical = hscm_sqrt(cx_sub(cx_scale(bend, -2), cx_mul(slope, slope)));
    const bool aligned = cx_mul_conj(slope, radical).re > 0;
    return cx_div((cx){-2, 0}, aligned ? cx_add(slope, radical) : cx_sub(slope, radical));
}

/* Gives up on a root farther than `reach` from the axis, where w is the phase plus j depth. */
static bool find_root(const null_spectrum *d, const known_roots *known, double reach, cx *w) {
    const double stride = 2 / (double)d->space->antennas;
    for (int iteration = 0; iteration < ITERATIONS && w->im < reach; iteration++) {
        cx step = root_step(d, known, cx_scale(hscm_phasor(w->re), exp(-w->im)));
        const double size = sqrt(cx_norm(step));
        if (!(size <= DBL_MAX)) {
            step = (cx){stride / 4, stride / 8}; /* off a known root or a flat point */
        } else if (size > stride) {
            step = cx_scale(step, stride / size);
        }
        if (iteration % 8 == 7) {
            step = cx_scale(step, 0.6); /* breaks a cycle */
        }
        *w = (cx){w->re + step.im, fabs(w->im - step.re)};
        if (size < 1e-7 * stride) {
            return true;
        }
    }
    return false;
}

size_t hscm_root_music_phases(const hscm_signal_space *space, double *phases, double *work) {
    const null_spectrum d = sample_spectrum(space, &work);
    const shortlist minima = find_minima(&d, true, &work);
    shortlist nearest = {hscm_take(&work, 2 * space->rank), 0, space->rank};
    known_roots known = {(cx *)d.grid, 0}; /* the grid has done its work */
    const double spacing = 2 * HSCM_PI / (double)d.points;
    const double width = 2 / (double)space->antennas;
    /* One minimum can hide several roots, so the search goes round until it finds no better one. */
    for (bool improved = true; improved;) {
        improved = false;
        for (size_t i = 0; i < minima.count && known.count + 1 < space->antennas; i++) {
            const bool full = nearest.count == nearest.capacity;
            const double reach = full ? nearest.items[nearest.count - 1].key + width : 8 * width;
            cx w = {minima.items[i].phase, spacing / 2};
            if (find_root(&d, &known, reach, &w)) {
                known.inside[known.count++] = cx_scale(hscm_phasor(w.re), exp(-w.im));
                improved |= hscm_is_visible(w.re, space->spacing, space->antennas) &&
                            offer(&nearest, w.re, w.im);
            }
        }
    }
    return copy_phases(&nearest, phases);
}
