/* The transform behind `diagonal` and `toeplitz`, written once for both arithmetics.
 *
 * On a line with S antennas a chain, the block of chains a and b has the lags (a - b) S + d for
 * |d| < S:
 *
 *     gamma[d] = (-1)^lag sum_q P[q] exp(j 2 pi q lag / beams) / (beams (S - |d|))
 *
 * The cosine and sine sums of one bin, taken over all columns of a table at once, serve every lag
 * that is plus or minus that bin modulo the number of beams. A panel's sweep is the product of two
 * lines', so it takes this transform twice, once along each side.
 *
 * The including file defines the types `value` and `wide` (a sum of products), and the functions
 * from_q30(), product(), quotient(), merge(), negated() and choose_shift().
 */

/* Columns whose sums stay in registers together. The larger group suits 64-bit processors. */
#define COLUMN_GROUP 8u
#define LARGE_GROUP (sizeof(wide) == 4 && sizeof(size_t) == 8 ? 16u : COLUMN_GROUP)

typedef struct {
    const value *table; /* [beams][columns] */
    value *twiddles;    /* complex [beams] */
    wide *cosines;      /* [columns], of the current bin */
    wide *sines;
    uint32_t columns;
    uint32_t beams;
    uint32_t subarray;
    uint32_t bin;
    int32_t shift; /* the result is scaled by 2^shift */
} transform;

static transform start_transform(const hscm_plan *plan, const value *table, uint32_t columns,
                                 void *work) {
    wide *sums = work;
    value *twiddles = (value *)(sums + 2 * (size_t)columns);
    for (size_t q = 0; 2 * q <= plan->beams; q++) {
        const size_t mirror = q ? plan->beams - q : 0;
        int32_t twiddle[2];
        hscm_twiddle((uint32_t)q, plan->beams, twiddle);
        twiddles[2 * mirror] = twiddles[2 * q] = from_q30(twiddle[0]);
        twiddles[2 * mirror + 1] = from_q30(-twiddle[1]);
        twiddles[2 * q + 1] = from_q30(twiddle[1]);
    }
    return (transform){.table = table,
                       .twiddles = twiddles,
                       .cosines = sums,
                       .sines = sums + columns,
                       .columns = columns,
                       .beams = plan->beams,
                       .subarray = plan->antennas / plan->chains,
                       .shift = choose_shift(table, columns, plan->beams)};
}

HSCM_INLINE void transform_columns(const transform *t, size_t first, size_t count) {
    wide cosines[LARGE_GROUP] = {0};
    wide sines[LARGE_GROUP] = {0};
    size_t index = 0;
    for (size_t q = 0; q < t->beams; q++) {
        const value *row = t->table + q * t->columns + first;
        const value cosine = t->twiddles[2 * index];
        const value sine = t->twiddles[2 * index + 1];
        for (size_t c = 0; c < count; c++) {
            cosines[c] += product(row[c], cosine);
            sines[c] += product(row[c], sine);
        }
        index += t->bin;
        index -= index >= t->beams ? t->beams : 0;
    }
    for (size_t c = 0; c < count; c++) {
        t->cosines[first + c] = cosines[c];
    }
    for (size_t c = 0; c < count; c++) { /* apart: if they might alias, nothing vectorises */
        t->sines[first + c] = sines[c];
    }
}

static void transform_bin(transform *t, uint32_t bin) {
    size_t first = 0;
    t->bin = bin;
    for (; LARGE_GROUP > COLUMN_GROUP && first + LARGE_GROUP <= t->columns; first += LARGE_GROUP) {
        transform_columns(t, first, LARGE_GROUP);
    }
    for (; first + COLUMN_GROUP <= t->columns; first += COLUMN_GROUP) {
        transform_columns(t, first, COLUMN_GROUP);
    }
    for (; first < t->columns; first++) {
        transform_columns(t, first, 1);
    }
}

/* gamma at `lag` from columns re and im, which are the same where the input is real. `overlap` is
 * S - |d|, the number of antenna pairs that the block has at this lag. */
HSCM_INLINE void block_lag(const transform *t, uint32_t lag, bool mirrored, size_t re, size_t im,
                           uint32_t overlap, value gamma[2]) {
    const wide im_cosine = im == re ? 0 : t->cosines[im];
    const wide im_sine = im == re ? 0 : t->sines[im];
    const wide x = mirrored ? t->cosines[re] + im_sine : t->cosines[re] - im_sine;
    const wide y = mirrored ? im_cosine - t->sines[re] : im_cosine + t->sines[re];
    gamma[0] = quotient(lag % 2 ? -x : x, t->beams * overlap, t->shift);
    gamma[1] = quotient(lag % 2 ? -y : y, t->beams * overlap, t->shift);
}

#include "diagonal.h"
#include "toeplitz.h"
