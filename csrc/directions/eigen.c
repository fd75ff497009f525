/* The largest eigenpairs of a covariance, by Lanczos iteration with full reorthogonalisation.
 *
 * A Hermitian Toeplitz matrix A + jB has the eigenvalues of the real symmetric A - BJ, where J
 * reverses a vector; an eigenvector x of that gives x + jJx. So lags are handled in real numbers.
 */
#include "subspace.h"

#include <string.h>

#define TOLERANCE 1e-7 /* of an eigenvector's direction, in radians */
#define ROUNDING 1e-13 /* relative to the matrix's norm */

typedef struct {
    const hscm_covariance *covariance;
    size_t antennas;
    size_t length; /* of a vector, in doubles */
    double scale;  /* brings the largest entry to about 1 */
    double trace;
    double energy;    /* the squared Frobenius norm */
    double *toeplitz; /* [2 antennas - 1]: A by i - j; for a matrix, room for one row */
    double *hankel;   /* [2 antennas - 1]: BJ by i + j */
    size_t period;    /* of the circulant that holds a large Toeplitz matrix, or 0 */
    double *spectrum; /* [period]: the circulant's eigenvalues, over the period */
    cx *buffer;       /* [period] */
    double *basis;    /* [steps][length] */
    double *diagonal; /* [steps], of the tridiagonal matrix */
    double *beside;   /* [steps]: entry k couples vector k to the next */
    uint32_t random;
} lanczos;

HSCM_INLINE cx entry(const hscm_covariance *covariance, size_t index) {
    if (covariance->layout == HSCM_MATRIX_F64) {
        const double *values = covariance->values;
        return (cx){values[2 * index], values[2 * index + 1]};
    }
    const float *values = covariance->values;
    return (cx){(double)values[2 * index], (double)values[2 * index + 1]};
}

static hscm_status find_scale(lanczos *l, size_t entries) {
    double largest = 0;
    for (size_t i = 0; i < entries; i++) {
        const cx value = entry(l->covariance, i);
        const double size = fabs(value.re) + fabs(value.im);
        if (!(size <= 1e300)) {
            return HSCM_ERROR_NOT_FINITE;
        }
        largest = size > largest ? size : largest;
    }
    if (largest < 1e-300) {
        return HSCM_ERROR_NO_POWER;
    }
    l->scale = 1 / largest;
    return HSCM_OK;
}

/* Replaces the buffer with its transform, which has a positive exponent. */
static void transform(const lanczos *l) {
    cx *z = l->buffer;
    for (size_t i = 0, reversed = 0; i < l->period; i++) {
        if (i < reversed) {
            const cx old = z[i];
            z[i] = z[reversed];
            z[reversed] = old;
        }
        size_t bit = l->period / 2;
        for (; reversed & bit; bit /= 2) {
            reversed ^= bit;
        }
        reversed |= bit;
    }
    hscm_inverse_fft(z, l->period, 1);
}

static void prepare_circulant(const lanczos *l) {
    const size_t last = l->antennas - 1;
    memset(l->buffer, 0, l->period * sizeof *l->buffer);
    for (size_t k = 0; k <= last; k++) {
        l->buffer[k] = (cx){l->toeplitz[last + k], l->hankel[last + k]};
        l->buffer[k ? l->period - k : 0] = cx_conj(l->buffer[k]);
    }
    transform(l);
    for (size_t i = 0; i < l->period; i++) {
        l->spectrum[i] = l->buffer[i].re / (double)l->period;
    }
}

static hscm_status prepare_lags(lanczos *l) {
    const size_t last = l->antennas - 1;
    HSCM_TRY(find_scale(l, l->antennas));
    for (size_t k = 0; k <= last; k++) {
        cx lag = cx_scale(entry(l->covariance, k), l->scale);
        lag.im = k ? lag.im : 0;
        l->toeplitz[last + k] = l->toeplitz[last - k] = lag.re;
        l->hankel[last - k] = -lag.im;
        l->hankel[last + k] = lag.im;
        l->energy += cx_norm(lag) * (double)((l->antennas - k) * (k ? 2 : 1));
    }
    l->trace = l->toeplitz[last] * (double)l->antennas;
    if (l->period) {
        prepare_circulant(l);
    }
    return HSCM_OK;
}

static hscm_status prepare_matrix(lanczos *l) {
    HSCM_TRY(find_scale(l, l->antennas * l->antennas));
    for (size_t i = 0; i < l->antennas; i++) {
        for (size_t j = 0; j <= i; j++) {
            const cx below = cx_scale(entry(l->covariance, i * l->antennas + j), l->scale);
            const cx above = cx_scale(entry(l->covariance, j * l->antennas + i), l->scale);
            if (cx_norm(cx_sub(below, cx_conj(above))) > 1e-8) {
                return HSCM_ERROR_NOT_COVARIANCE;
            }
            l->energy += cx_norm(below) + (i == j ? 0 : cx_norm(above));
            l->trace += i == j ? below.re : 0;
        }
    }
    return HSCM_OK;
}

static double dot(const double *a, const double *b, size_t length) {
    double sums[4] = {0, 0, 0, 0};
    size_t i = 0;
    for (; i + 4 <= length; i += 4) {
        for (size_t lane = 0; lane < 4; lane++) {
            sums[lane] += a[i + lane] * b[i + lane];
        }
    }
    for (; i < length; i++) {
        sums[0] += a[i] * b[i];
    }
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* (A - BJ) x = Ax + JBx, and (A + jB) x is a convolution. */
static void multiply_by_fft(const lanczos *l, const double *restrict x, double *restrict y) {
    cx *z = l->buffer;
    for (size_t i = 0; i < l->period; i++) {
        z[i] = (cx){i < l->antennas ? x[i] : 0, 0};
    }
    transform(l);
    for (size_t i = 0; i < l->period; i++) {
        z[i] = cx_scale(cx_conj(z[i]), l->spectrum[i]);
    }
    transform(l);
    for (size_t i = 0; i < l->antennas; i++) {
        y[i] = z[i].re - z[l->antennas - 1 - i].im;
    }
}

static void multiply_lags(const lanczos *l, const double *restrict x, double *restrict y) {
    const size_t antennas = l->antennas;
    memset(y, 0, antennas * sizeof *y);
    for (size_t j = 0; j < antennas; j += 2) {
        const size_t next = j + 1 < antennas ? 1 : 0;
        const double *toeplitz = l->toeplitz + antennas - 1 - j;
        const double *hankel = l->hankel + j;
        const double second = next ? x[j + 1] : 0;
        for (size_t i = 0; i < antennas; i++) {
            y[i] += (toeplitz[i] - hankel[i]) * x[j] +
                    ((toeplitz - next)[i] - hankel[i + next]) * second;
        }
    }
}

/* Row i is the conjugate of column i. */
static void multiply_matrix(const lanczos *l, const cx *restrict x, cx *restrict y) {
    const size_t antennas = l->antennas;
    memset(y, 0, antennas * sizeof *y);
    cx *row = (cx *)l->toeplitz;
    for (size_t i = 0; i < antennas; i++) {
        const cx factor = cx_scale(x[i], l->scale);
        for (size_t j = 0; j < antennas; j++) {
            row[j] = entry(l->covariance, i * antennas + j);
        }
        for (size_t j = 0; j < antennas; j++) {
            y[j] = cx_add(y[j], cx_mul_conj(factor, row[j]));
        }
    }
}

static void multiply(const lanczos *l, const double *x, double *y) {
    if (l->period) {
        multiply_by_fft(l, x, y);
    } else if (l->length == l->antennas) {
        multiply_lags(l, x, y);
    } else {
        multiply_matrix(l, (const cx *)x, (cx *)y);
    }
}

/* Takes basis vector k's part out of w, and returns that part's real coefficient. */
static double project_out(const lanczos *l, size_t k, double *restrict w) {
    const double *v = l->basis + k * l->length;
    if (l->length == l->antennas) {
        const double part = dot(w, v, l->length);
        for (size_t i = 0; i < l->length; i++) {
            w[i] -= part * v[i];
        }
        return part;
    }
    cx *out = (cx *)w;
    const cx part = cx_dot(out, (const cx *)v, l->antennas);
    for (size_t i = 0; i < l->antennas; i++) {
        out[i] = cx_sub(out[i], cx_mul(part, ((const cx *)v)[i]));
    }
    return part.re;
}

/* Returns the norm of what is left. A second pass is needed only after cancellation. */
static double orthogonalise(const lanczos *l, size_t count, double *w) {
    double after = dot(w, w, l->length);
    for (int pass = 0; pass < 2; pass++) {
        const double before = after;
        for (size_t k = 0; k < count; k++) {
            project_out(l, k, w);
        }
        after = dot(w, w, l->length);
        if (after > before / 2) {
            break;
        }
    }
    return sqrt(after);
}

/* Makes w, of norm beside[k - 1], basis vector k, and leaves the next residual in w. */
static void extend(lanczos *l, size_t k, double *w) {
    double norm = k ? l->beside[k - 1] : 0;
    if (norm == 0) {
        for (size_t i = 0; i < l->length; i++) {
            l->random = l->random * 1664525U + 1013904223U;
            w[i] = (double)(l->random >> 8) - 0x1p23;
        }
        norm = orthogonalise(l, k, w);
    }
    double *v = l->basis + k * l->length;
    const double scale = 1 / norm;
    for (size_t i = 0; i < l->length; i++) {
        v[i] = w[i] * scale;
    }
    multiply(l, v, w);
    l->diagonal[k] = project_out(l, k, w);
    if (k > 0) {
        project_out(l, k - 1, w);
    }
    norm = orthogonalise(l, k + 1, w);
    l->beside[k] = norm * norm > ROUNDING * ROUNDING * l->energy ? norm : 0;
}

/* A tridiagonal matrix, and `size` rows of `length` that follow its rotations. */
typedef struct {
    double *values;
    double *beside;
    double *rows;
    size_t size;
    size_t length;
} ritz;

/* One implicit QR step with Wilkinson's shift, on entries first to last. */
static void chase(const ritz *r, size_t first, size_t last) {
    double *d = r->values;
    double *e = r->beside;
    const double half = (d[last - 1] - d[last]) / 2;
    const double square = e[last - 1] * e[last - 1];
    double x = d[first] - d[last] + square / (half + copysign(sqrt(half * half + square), half));
    double bulge = e[first];
    for (size_t k = first; k < last; k++) {
        const double norm = sqrt(x * x + bulge * bulge);
        const double c = norm > 0 ? x / norm : 1;
        const double s = norm > 0 ? bulge / norm : 0;
        if (k > first) {
            e[k - 1] = norm;
        }
        const double turn = (d[k + 1] - d[k]) * s + 2 * c * e[k];
        d[k] += s * turn;
        d[k + 1] -= s * turn;
        x = e[k] = c * turn - e[k];
        if (k + 1 < last) {
            bulge = s * e[k + 1];
            e[k + 1] *= c;
        }
        double *restrict a = r->rows + k * r->length;
        double *restrict b = a + r->length;
        for (size_t i = 0; i < r->length; i++) {
            const double old = a[i];
            a[i] = c * old + s * b[i];
            b[i] = c * b[i] - s * old;
        }
    }
}

static void swap(double *a, double *b, size_t length) {
    for (size_t i = 0; i < length; i++) {
        const double old = a[i];
        a[i] = b[i];
        b[i] = old;
    }
}

/* Diagonalises the matrix, and moves the `wanted` largest values to the front with their rows. */
static void diagonalise(const ritz *r, double negligible, size_t wanted) {
    size_t last = r->size - 1;
    for (size_t budget = 30 * r->size; last > 0 && budget > 0; budget--) {
        size_t first = last;
        while (first > 0 && fabs(r->beside[first - 1]) > negligible) {
            first--;
        }
        if (first == last) {
            last--;
        } else {
            chase(r, first, last);
        }
    }
    for (size_t i = 0; i < wanted && i < r->size; i++) {
        size_t best = i;
        for (size_t j = i + 1; j < r->size; j++) {
            best = r->values[j] > r->values[best] ? j : best;
        }
        swap(r->values + i, r->values + best, 1);
        swap(r->rows + i * r->length, r->rows + best * r->length, r->length);
    }
}

typedef struct {
    bool converged; /* the largest Ritz pairs are eigenpairs */
    bool certain;   /* and no larger eigenvalue can be hiding */
    double sum;     /* of their values */
} progress;

static progress check_progress(const lanczos *l, size_t steps, size_t rank, double *work) {
    const ritz r = {work, work + steps, work + 2 * steps, steps, 1};
    memcpy(r.values, l->diagonal, steps * sizeof *work);
    memcpy(r.beside, l->beside, steps * sizeof *work);
    memset(r.rows, 0, steps * sizeof *work);
    r.rows[steps - 1] = 1;
    const double norm = sqrt(l->energy);
    diagonalise(&r, DBL_EPSILON * norm, rank + 1);
    progress state = {true, false, 0};
    double energy = l->energy;
    for (size_t i = 0; i < rank; i++) {
        const double residual = fabs(l->beside[steps - 1] * r.rows[i]);
        state.converged &= residual <= TOLERANCE * (r.values[i] - r.values[rank]) + ROUNDING * norm;
        state.sum += r.values[i];
        energy -= r.values[i] * r.values[i];
    }
    /* The sum and the sum of squares of the other eigenvalues bound the largest of them. */
    const double others = (double)(l->antennas - rank);
    const double mean = (l->trace - state.sum) / others;
    const double spread = sqrt(fabs(energy - others * mean * mean) + ROUNDING * l->energy);
    state.certain = state.converged && mean + spread < r.values[rank - 1];
    return state;
}

/* Returns the number of steps taken. A repeated eigenvalue shows one copy at first, and rounding
 * brings out the next in about as many steps again; without certainty, the loop waits for that. */
static size_t iterate(lanczos *l, hscm_signal_space *space, double *w, double *work) {
    const size_t limit = HSCM_KRYLOV_STEPS_(l->antennas, space->rank);
    size_t next_check = space->rank + 5;
    size_t settled = 0;
    double sum = 0;
    space->converged = limit == l->antennas;
    for (size_t steps = 1; steps < limit; steps++) {
        extend(l, steps - 1, w);
        if (steps < next_check) {
            continue;
        }
        next_check += 2 + steps / 6;
        const progress state = check_progress(l, steps, space->rank, work);
        if (state.converged && (!settled || fabs(state.sum - sum) > 1e-9 * sqrt(l->energy))) {
            settled = steps;
            sum = state.sum;
        }
        space->converged = state.converged || limit == l->antennas;
        if (state.certain || (state.converged && steps >= 2 * settled + 8)) {
            return steps;
        }
    }
    extend(l, limit - 1, w);
    return limit;
}

hscm_status hscm_find_signal_space(const hscm_covariance *covariance, hscm_signal_space *space,
                                   double *work) {
    const size_t antennas = covariance->antennas;
    const size_t limit = HSCM_KRYLOV_STEPS_(antennas, space->rank);
    const bool real = covariance->layout == HSCM_LAGS_F32;
    lanczos l = {.covariance = covariance, .antennas = antennas, .random = 1};
    l.length = real ? antennas : 2 * antennas;
    l.toeplitz = hscm_take(&work, 2 * antennas);
    l.hankel = hscm_take(&work, 2 * antennas);
    l.period = real && antennas >= HSCM_FFT_ANTENNAS_ ? hscm_fft_size(2 * antennas) : 0;
    l.spectrum = hscm_take(&work, l.period);
    l.buffer = hscm_take(&work, 2 * l.period);
    l.basis = hscm_take(&work, limit * l.length);
    l.diagonal = hscm_take(&work, limit);
    l.beside = hscm_take(&work, limit);
    double *w = hscm_take(&work, 2 * antennas);
    HSCM_TRY(real ? prepare_lags(&l) : prepare_matrix(&l));
    if (!(l.trace > 0)) {
        return HSCM_ERROR_NOT_COVARIANCE;
    }

    const ritz r = {l.diagonal, l.beside, l.basis, iterate(&l, space, w, work), l.length};
    diagonalise(&r, DBL_EPSILON * sqrt(l.energy), space->rank);
    double rest = l.trace;
    for (size_t i = 0; i < space->rank; i++) {
        const double *x = l.basis + i * l.length;
        for (size_t m = 0; m < antennas; m++) {
            space->vectors[i * antennas + m] =
                real ? cx_scale((cx){x[m], x[antennas - 1 - m]}, sqrt(0.5))
                     : (cx){x[2 * m], x[2 * m + 1]};
        }
        space->values[i] = r.values[i];
        rest -= r.values[i];
    }
    space->noise = rest / (double)(antennas - space->rank);
    space->unit = 1 / l.scale;
    const double level = r.values[0] * (covariance->layout == HSCM_MATRIX_F64 ? 1e-12 : 3e-7);
    while (space->rank > 0 && r.values[space->rank - 1] - space->noise <= level) {
        space->rank--;
    }
    return HSCM_OK;
}
