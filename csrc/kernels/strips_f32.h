/* The strips in float. 32 bytes of a chain are the four lanes, each as (re, im).
 *
 * The including file defines TARGET, F32_ROWS and these, so this has no include guard:
 *
 *   lane_pairs         32 bytes twice: a pair's sums (rr, ii) and (ri, ir), or a column's samples
 *   column_f32(b)      (re, im) and (im, re)
 *   add_f32(sum, a, c) the sums with a row's products by a column added
 *   combine_f32()      each row's lanes combined, as (re, im) in double
 */
#include "strips.h"

typedef struct {
    lane_pairs power;
    lane_pairs rows[F32_ROWS];
} tile_f32;

HSCM_INLINE TARGET void step_f32(tile_f32 *t, const char *column, const char *const *rows,
                                 size_t height, bool diagonal, size_t at, size_t bytes) {
    const __m256 b = _mm256_castsi256_ps(load_256(column + at, bytes));
    const lane_pairs both = column_f32(b);
    if (diagonal) {
        t->power = add_f32(t->power, b, both);
    }
    EACH (r, height) {
        t->rows[r] = add_f32(t->rows[r], _mm256_castsi256_ps(load_256(rows[r] + at, bytes)), both);
    }
}

HSCM_INLINE TARGET void strip_f32(const strip *s, size_t height, bool diagonal, double *sums) {
    const planes *in = s->in;
    const char *column = plane(in, s->column);
    const uintptr_t ahead = in->ahead + s->column * in->ahead_pitch;
    const char *rows[F32_ROWS];
    tile_f32 t;
    t.power = column_f32(_mm256_setzero_ps());
    EACH (r, height) {
        rows[r] = plane(in, row_chain(s, r));
        t.rows[r] = t.power;
    }
    size_t at = 0;
    for (; at + 32 <= in->bytes; at += 32) {
        if (diagonal) {
            prefetch(ahead + at);
        }
        step_f32(&t, column, rows, height, diagonal, at, 32);
    }
    if (at < in->bytes) {
        step_f32(&t, column, rows, height, diagonal, at, in->bytes % 32);
    }
    double totals[2 * F32_ROWS];
    if (diagonal) {
        combine_f32(&t.power, 1, totals);
        sums[s->column * (in->chains + 1)] += totals[0];
    }
    if (height > 0) {
        combine_f32(t.rows, height, totals);
        hscm_add_strip_f32(s, height, totals, sums);
    }
}

/* Every column's strip from its partner `done` on. All of a strip's rows but one are the last
 * strip's, and so are in the cache. A constant height lets the compiler keep a tile in registers.
 */
HSCM_INLINE TARGET void band_f32(const planes *in, size_t done, size_t height, bool diagonal,
                                 double *sums) {
    for (size_t column = 0; column < in->chains; column++) {
        const strip s = {in, column, column + 1 + done};
        const size_t own = own_height(in->chains, column, done, height);
        EACH (constant, F32_ROWS + 1) { /* only the first band can be low */
            if (own == constant && (diagonal || constant >= F32_ROWS / 2)) {
                strip_f32(&s, constant, diagonal, sums);
            }
        }
    }
}

HSCM_INLINE TARGET void strips_f32(const hscm_chunk *chunk, double *sums) {
    const planes in = hscm_x86_planes(chunk, 8);
    size_t height = strip_height(in.chains, 0, F32_ROWS);
    band_f32(&in, 0, height, true, sums);
    for (size_t done = height; done < in.chains / 2; done += height) {
        height = strip_height(in.chains, done, F32_ROWS);
        band_f32(&in, done, height, false, sums);
    }
}
