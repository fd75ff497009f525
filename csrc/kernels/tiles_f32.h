/* The tiles in float. 32 bytes of a chain are the four lanes, each as (re, im).
 *
 * The including file defines TARGET, SIDE and these, so this has no include guard:
 *
 *   lane_pairs         32 bytes twice: a pair's sums (rr, ii) and (ri, ir), or a column's samples
 *   column_f32(b)      (re, im) and (im, re)
 *   add_f32(sum, a, c) the sums with a row's products by a column added
 *   combine_f32()      a tile's lanes combined, in double: real parts by row, imaginary by column
 */
#include "tiles.h"

/* A tile on the diagonal has the band's own chains as its rows, and prepares them on the way. */
HSCM_INLINE TARGET void step_f32(lane_pairs *tile, lane_pairs *columns, const char *const *rows,
                                 size_t height, bool diagonal, size_t at, size_t bytes) {
    EACH (r, height) {
        const __m256 a = _mm256_castsi256_ps(load_256(rows[r] + at, bytes));
        if (diagonal) {
            columns[r] = column_f32(a);
        }
        EACH (c, SIDE) {
            if (!diagonal || c <= r) {
                tile[r * SIDE + c] = add_f32(tile[r * SIDE + c], a, columns[c]);
            }
        }
    }
}

HSCM_INLINE TARGET void add_tile_f32(const lane_pairs *tile, size_t height, bool diagonal,
                                     size_t chains, double *real_sums, double *imaginary_sums) {
    typedef double line __attribute__((vector_size(8 * SIDE), aligned(8), may_alias));
    line real[SIDE];
    line imaginary[SIDE];
    combine_f32(tile, (double *)real, (double *)imaginary);
    if (height == SIDE && !diagonal) {
        EACH (i, SIDE) {
            *(line *)(real_sums + i * chains) += real[i];
            *(line *)(imaginary_sums + i * chains) += imaginary[i];
        }
        return;
    }
    EACH (r, height) {
        EACH (c, SIDE) {
            if (!diagonal || c <= r) {
                real_sums[r * chains + c] += real[r][c];
            }
            if (!diagonal || c < r) {
                imaginary_sums[c * chains + r] += imaginary[c][r];
            }
        }
    }
}

HSCM_INLINE TARGET void tile_f32(const planes *in, lane_pairs *band, size_t row, size_t column,
                                 size_t height, bool diagonal, double *sums) {
    const size_t bytes = in->bytes;
    const char *rows[SIDE];
    lane_pairs tile[SIDE * SIDE];
    EACH (i, SIDE * SIDE) {
        tile[i] = column_f32(_mm256_setzero_ps());
    }
    EACH (r, height) {
        rows[r] = plane(in, row + r);
    }
    /* Memory keeps up best if each tile below the diagonal fetches one chain, in turn. Where they
     * are too few, the diagonal fetches all. */
    const uintptr_t next = upcoming(in, column, SIDE);
    const size_t pitch = in->ahead_pitch;
    const bool few_tiles = column + SIDE * SIDE >= in->chains;
    lane_pairs *columns = band;
    size_t at = 0;
    for (; at != bytes - bytes % 32; at += 32, columns += SIDE) {
        if (!diagonal) {
            fetch_ahead(next + ((row - column) / SIDE - 1) % SIDE * pitch + at);
        } else if (few_tiles) {
            EACH (r, height) {
                fetch_ahead(next + r * pitch + at);
            }
        }
        step_f32(tile, columns, rows, height, diagonal, at, 32);
    }
    if (at < bytes) {
        step_f32(tile, columns, rows, height, diagonal, at, bytes % 32);
    }
    add_tile_f32(tile, height, diagonal, in->chains, sums + row * in->chains + column,
                 sums + column * in->chains + row);
}

/* A constant height lets the compiler keep a tile in registers. */
HSCM_INLINE TARGET void any_tile_f32(const planes *in, lane_pairs *band, size_t row, size_t column,
                                     bool diagonal, double *sums) {
    const size_t height = hscm_at_most(in->chains - row, SIDE);
    EACH (less, SIDE) {
        if (height == SIDE - less) {
            tile_f32(in, band, row, column, SIDE - less, diagonal, sums);
        }
    }
}

/* Inlined into the loop over the tiles, these two would run out of registers for their pointers. */
static TARGET __attribute__((noinline)) void diagonal_f32(const planes *in, lane_pairs *band,
                                                          size_t column, double *sums) {
    any_tile_f32(in, band, column, column, true, sums);
}

static TARGET __attribute__((noinline)) void below_f32(const planes *in, lane_pairs *band,
                                                       size_t row, size_t column, double *sums) {
    any_tile_f32(in, band, row, column, false, sums);
}

HSCM_INLINE TARGET void tiles_f32(const hscm_chunk *chunk, double *sums) {
    const planes in = hscm_x86_planes(chunk, 8);
    lane_pairs band[HSCM_CHUNK_F32 / HSCM_LANES * SIDE];
    for (size_t end = in.chains, column; end > 0; end = column) {
        column = (end - 1) / SIDE * SIDE;
        diagonal_f32(&in, band, column, sums);
        for (size_t row = end; row < in.chains; row += SIDE) {
            below_f32(&in, band, row, column, sums);
        }
    }
}
