/* The `diagonal` and `toeplitz` reconstructions, written once for both arithmetics.
 *
 * With S antennas a chain, the block of chains a >= b has the lags (a - b) S + d for |d| < S:
 *
 *     gamma[d] = (-1)^lag sum_q P[q] exp(j 2 pi q lag / beams) / (beams (S - |d|))
 *
 * The cosine and sine sums of one bin, taken over all packed values at once, serve every lag that
 * is plus or minus that bin modulo the number of beams.
 *
 * The including file defines the types `value` and `wide` (a sum of products), and the functions
 * from_q30(), product(), quotient(), merge() and choose_gain().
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
    int32_t gain; /* the result is scaled by 2^gain */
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
                       .gain = choose_gain(table, columns, plan->beams)};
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

/* The lags of a bin are bin, beams - bin, beams + bin, 2 beams - bin, ... */
static uint32_t next_lag(uint32_t lag, uint32_t beams) {
    const uint32_t rest = lag % beams;
    return lag + (2 * rest < beams ? beams - 2 * rest : 2 * (beams - rest));
}

/* gamma at `lag` from columns re and im, which are the same where the input is real. `overlap` is
 * S - |d|, the number of antenna pairs that the block has at this lag. */
HSCM_INLINE void block_lag(const transform *t, uint32_t lag, bool mirrored, size_t re, size_t im,
                           uint32_t overlap, value gamma[2]) {
    const wide im_cosine = im == re ? 0 : t->cosines[im];
    const wide im_sine = im == re ? 0 : t->sines[im];
    const wide x = mirrored ? t->cosines[re] + im_sine : t->cosines[re] - im_sine;
    const wide y = mirrored ? im_cosine - t->sines[re] : im_cosine + t->sines[re];
    gamma[0] = quotient(lag % 2 ? -x : x, t->beams * overlap, t->gain);
    gamma[1] = quotient(lag % 2 ? -y : y, t->beams * overlap, t->gain);
}

/* Writes gamma[d] of every block `offset` below the diagonal, and its mirror image, to the first
 * row or column of the block. d = row - column, and one of the two is zero. */
HSCM_INLINE void write_edges(const hscm_plan *plan, const transform *t, uint32_t lag,
                             uint32_t offset, uint32_t row, uint32_t column, value *matrix) {
    const bool mirrored = lag % t->beams != t->bin;
    for (size_t b = 0, a = offset; a < plan->chains; a++, b++) {
        const size_t i = a * t->subarray + row;
        const size_t j = b * t->subarray + column;
        value gamma[2];
        block_lag(t, lag, mirrored, a * plan->chains + b, b * plan->chains + a,
                  t->subarray - row - column, gamma);
        value *above = matrix + 2 * (j * plan->antennas + i);
        value *below = matrix + 2 * (i * plan->antennas + j);
        above[1] = -gamma[1];
        below[1] = gamma[1];
        above[0] = below[0] = gamma[0];
    }
}

/* Returns the gain. */
static int32_t diagonal(const hscm_plan *plan, const value *means, value *matrix, void *work) {
    transform t = start_transform(plan, means, plan->chains * plan->chains, work);
    for (uint32_t bin = 0; 2 * bin <= plan->beams && bin < plan->antennas; bin++) {
        transform_bin(&t, bin);
        for (uint32_t lag = bin; lag < plan->antennas; lag = next_lag(lag, plan->beams)) {
            const uint32_t d = lag % t.subarray;
            write_edges(plan, &t, lag, lag / t.subarray, d, 0, matrix);
            if (d > 0) {
                write_edges(plan, &t, lag, lag / t.subarray + 1, 0, t.subarray - d, matrix);
            }
        }
    }
    hscm_fill_blocks(plan, matrix);
    return t.gain;
}

/* Averages the pairs of equal offset a - b, into complex [beams][chains]. */
static void average_offsets(const hscm_plan *plan, const value *means, value *table) {
    const size_t chains = plan->chains;
    for (size_t q = 0; q < plan->beams; q++, means += chains * chains) {
        for (size_t offset = 0; offset < chains; offset++) {
            wide re = 0;
            wide im = 0;
            for (size_t b = 0, a = offset; a < chains; a++, b++) {
                re += means[a * chains + b];
                im += means[b * chains + a];
            }
            *table++ = quotient(re, (uint32_t)(chains - offset), PLAIN_GAIN);
            *table++ = offset ? quotient(im, (uint32_t)(chains - offset), PLAIN_GAIN) : 0;
        }
    }
}

/* Returns the gain. */
static int32_t toeplitz(const hscm_plan *plan, const value *means, value *lags, void *work) {
    value *table = work;
    average_offsets(plan, means, table);
    transform t = start_transform(plan, table, 2 * plan->chains,
                                  table + 2 * (size_t)plan->chains * plan->beams);
    for (uint32_t bin = 0; 2 * bin <= plan->beams && bin < plan->antennas; bin++) {
        transform_bin(&t, bin);
        for (uint32_t lag = bin; lag < plan->antennas; lag = next_lag(lag, plan->beams)) {
            const bool mirrored = lag % plan->beams != bin;
            const uint32_t offset = lag / t.subarray;
            const uint32_t d = lag % t.subarray;
            const uint32_t pairs = plan->chains - offset;
            const size_t re = 2 * (size_t)offset;
            value *out = lags + 2 * (size_t)lag;
            block_lag(&t, lag, mirrored, re, re + 1, t.subarray - d, out);
            if (d > 0 && pairs > 1) {
                /* The next offset estimates this lag too, at d - S. */
                const uint32_t weight = pairs * (t.subarray - d) * (t.subarray - d);
                value next[2];
                block_lag(&t, lag, mirrored, re + 2, re + 3, d, next);
                out[0] = merge(out[0], weight, next[0], (pairs - 1) * d * d);
                out[1] = merge(out[1], weight, next[1], (pairs - 1) * d * d);
            }
        }
    }
    return t.gain;
}
