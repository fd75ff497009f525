/* The tiles in Q15. A lane of 32 bits is a snapshot, and pmaddwd gives one int32 term for each.
 *
 * The including file defines TARGET, SIDE, QUIET_ROWS and these, so this has no include guard:
 *
 *   words, V(name)     a vector of SIDE parts of 16 bytes, and the intrinsic of that name and width
 *   load(from, bytes)  the first `bytes` of a vector, and zeros
 *   turn(b)            (-b.im, b.re)
 *   lowest(b)          -1 for each value of -32768, and else 0
 *   any_above(v, n)    whether an int32 is above n
 *   fold(v)            of SIDE vectors: part i is the int32 sum of the parts of v[i]
 */
#include "tiles.h"

#define WIDTH sizeof(words)

/* With sums of the intrinsics' own type, GCC copies each from register to register at every step.
 */
typedef uint32_t lanes_32 __attribute__((vector_size(WIDTH)));
typedef int64_t lanes_64 __attribute__((vector_size(WIDTH)));

/* How a band treats its columns and its terms. -32768 cannot be negated, and pmaddwd wraps on four
 * of them, so a band that has any is split into -32767 and -1, for one pass each. */
typedef enum {
    QUIET,   /* each lane's sum over a run of snapshots fits an int32 */
    LOUD,    /* the columns are clamped to -32767, and every term is widened */
    CLIPPED, /* what the clamp took off: terms of at most 2^16 */
} pass;

/* Bytes of a chain. Gaussian signals up to about -14 dBFS are quiet over runs of eight terms. */
#define SHORT_RUN (8 * WIDTH)
#define LONG_RUN (2 * SHORT_RUN)

/* For each vector of snapshots: each column, and the same turned. */
typedef words band_step[SIDE][2];

/* An exact sum: the terms modulo 2^32, and their upper halves, which count the wraps. */
typedef struct {
    lanes_32 wrapped;
    lanes_32 upper;
} wide_sum;

HSCM_INLINE TARGET words zeros(void) {
    return V(set1_epi32)(0);
}

HSCM_INLINE TARGET void widen(wide_sum *sum, lanes_32 terms) {
    sum->wrapped += terms;
    sum->upper += (lanes_32)V(srai_epi32)((words)terms, 16);
}

HSCM_INLINE TARGET words add_alternate(lanes_32 a, lanes_32 b) {
    return V(add_epi32)(V(unpacklo_epi32)((words)a, (words)b),
                        V(unpackhi_epi32)((words)a, (words)b));
}

/* The first 2 * `pairs` sums, each over its lanes. The lower halves of a chunk's terms add up to
 * less than 2^32, so they are what is left over. */
HSCM_INLINE TARGET lanes_64 add_lanes(const wide_sum *sums, size_t pairs) {
    words parts[SIDE];
    EACH (i, SIDE) {
        parts[i] = zeros();
    }
    EACH (i, pairs) {
        const words a = add_alternate(sums[2 * i].wrapped, sums[2 * i + 1].wrapped);
        const words b = add_alternate(sums[2 * i].upper, sums[2 * i + 1].upper);
        parts[i] = V(add_epi32)(V(unpacklo_epi64)(a, b), V(unpackhi_epi64)(a, b));
    }
    const words all = fold(parts);
    const words upper = V(unpackhi_epi32)(all, V(srai_epi32)(all, 31));
    const words lower = V(sub_epi32)(V(unpacklo_epi32)(all, zeros()), V(slli_epi32)(upper, 16));
    return (lanes_64)V(slli_epi64)(upper, 16) + ((lanes_64)lower & UINT32_MAX);
}

/* A tile on the diagonal has the band's own chains as its rows, and prepares them on the way. The
 * last three fields are constants wherever a tile is summed, so that its sums stay in registers. */
typedef struct {
    band_step *band;
    uintptr_t upcoming;
    size_t row, column;
    size_t run; /* bytes of a chain whose terms may be added in int32 */
    size_t height;
    bool diagonal;
    pass kind;
} tile_q15;

/* How many of the band's columns a row of the tile meets. */
HSCM_INLINE size_t row_width(tile_q15 t, size_t row) {
    return t.diagonal ? row : SIDE;
}

HSCM_INLINE TARGET words column_part(words x, pass kind) {
    if (kind == LOUD) {
        return V(max_epi16)(x, V(set1_epi16)(-INT16_MAX));
    }
    return kind == CLIPPED ? lowest(x) : x;
}

/* Adds one term to each pair's real and imaginary sum. */
HSCM_INLINE TARGET void step_q15(lanes_32 terms[][2 * SIDE], const planes *in, tile_q15 t,
                                 band_step prepared, size_t at, size_t bytes) {
    words rows[SIDE];
    EACH (r, t.height) {
        const size_t next = t.row + t.height + r;
        if (t.diagonal) {
            fetch_ahead(t.upcoming + r * in->ahead_pitch + at);
        } else {
            fetch_soon(in, next < in->chains ? next : t.row, at);
        }
        rows[r] = load(plane(in, t.row + r) + at, bytes);
        __asm__("" : "+v"(rows[r])); /* or it is loaded for each product */
    }
    const size_t width = t.diagonal ? t.height : SIDE;
    EACH (c, width) {
        words column[2];
        column[0] = t.diagonal ? column_part(rows[c], t.kind) : prepared[c][0];
        column[1] = t.diagonal ? turn(column[0]) : prepared[c][1];
        EACH (part, 2) {
            if (t.diagonal && t.height == SIDE && t.row + SIDE < in->chains) {
                prepared[c][part] = column[part];
            } else if (!t.diagonal && t.height > 1) {
                __asm__("" : "+v"(column[part])); /* likewise */
            }
            EACH (r, t.height) {
                if (c < row_width(t, r)) {
                    terms[r][2 * c + part] += (lanes_32)V(madd_epi16)(rows[r], column[part]);
                }
            }
        }
    }
}

/* Adds `steps` vectors of `bytes` each, whose sums fit an int32. */
HSCM_INLINE TARGET void run_q15(wide_sum wide[][2 * SIDE], const planes *in, tile_q15 t, size_t at,
                                size_t steps, size_t bytes) {
    lanes_32 terms[SIDE][2 * SIDE];
    EACH (r, t.height) {
        EACH (i, 2 * SIDE) {
            terms[r][i] = (lanes_32){0};
        }
    }
    band_step *prepared = t.band + at / WIDTH;
    const size_t end = at + WIDTH * steps;
    step_q15(terms, in, t, *prepared, at, bytes); /* apart, so that nothing is added to zero */
    _Pragma("GCC unroll 1") for (at += WIDTH; at != end; at += WIDTH) {
        step_q15(terms, in, t, *++prepared, at, bytes);
    }
    EACH (r, t.height) {
        const size_t width = row_width(t, r);
        EACH (i, 2 * width) {
            widen(&wide[r][i], terms[r][i]);
        }
    }
}

HSCM_INLINE TARGET void sum_tile_q15(const planes *in, tile_q15 t, int64_t *sums) {
    const size_t whole = in->bytes - in->bytes % WIDTH;
    wide_sum wide[SIDE][2 * SIDE];
    EACH (r, t.height) {
        EACH (i, 2 * SIDE) {
            wide[r][i] = (wide_sum){{0}, {0}};
        }
    }
    for (size_t at = 0; at < whole; at += t.run) {
        const size_t bytes = t.kind == LOUD || at + t.run <= whole ? t.run : whole - at;
        run_q15(wide, in, t, at, bytes / WIDTH, WIDTH);
    }
    if (whole < in->bytes) {
        run_q15(wide, in, t, whole, 1, in->bytes % WIDTH);
    }
    EACH (r, t.height) {
        const size_t width = row_width(t, r);
        lanes_64 totals = add_lanes(wide[r], width);
        __asm__("" : "+m"(totals)); /* loads cost less than moves from a vector */
        EACH (c, width) {
            sums[(t.row + r) * in->chains + t.column + c] += totals[2 * c];
            sums[(t.column + c) * in->chains + t.row + r] += totals[2 * c + 1];
        }
    }
}

/* Sums the band from `column` on: with itself, and with all the chains below it. */
HSCM_INLINE TARGET void sum_band_q15(const planes *in, band_step *band, size_t column, pass kind,
                                     size_t run, int64_t *sums) {
    const uintptr_t next = upcoming(in, column, SIDE);
    const size_t own = hscm_at_most(in->chains - column, SIDE);
    EACH (less, SIDE - 1) {
        if (own == SIDE - less) {
            sum_tile_q15(in, (tile_q15){band, next, column, column, run, SIDE - less, true, kind},
                         sums);
        }
    }
    size_t row = column + SIDE;
    for (; QUIET_ROWS > 1 && kind == QUIET && row + QUIET_ROWS <= in->chains; row += QUIET_ROWS) {
        sum_tile_q15(in, (tile_q15){band, next, row, column, run, QUIET_ROWS, false, kind}, sums);
    }
    for (; row < in->chains; row++) {
        sum_tile_q15(in, (tile_q15){band, next, row, column, run, 1, false, kind}, sums);
    }
}

/* Over the chains so far and for each lane: the most power in a short run, a long run and the whole
 * chunk. It is in units of 2^16, and rounded down by term. */
typedef struct {
    words in_short_run;
    words in_long_run;
    words in_chunk;
} loudness;

/* By Cauchy-Schwarz, no sum in a lane is larger than the largest power in that lane. */
HSCM_INLINE TARGET bool may_overflow(words power) {
    return any_above(power, INT16_MAX - (int)HSCM_CHUNK_Q15 / 8);
}

HSCM_INLINE TARGET void step_power(wide_sum *sum, words *least, words x) {
    const lanes_32 terms = (lanes_32)V(madd_epi16)(x, x); /* right as unsigned, even at 2^31 */
    sum->wrapped += terms;
    sum->upper += terms >> 16;
    *least = V(min_epi16)(*least, x);
}

/* A chain's power. On the way it raises `most`, and lowers `least` to the chain's lowest values. */
HSCM_INLINE TARGET int64_t survey_q15(const char *x, size_t bytes, loudness *most, words *least) {
    wide_sum sum = {{0}, {0}};
    words last_run = zeros();
    for (size_t at = 0; at < bytes; at += SHORT_RUN) {
        const lanes_32 before = sum.upper;
        if (at + SHORT_RUN <= bytes) {
            EACH (i, SHORT_RUN / WIDTH) {
                step_power(&sum, least, load(x + at + WIDTH * i, WIDTH));
            }
        } else {
            for (size_t i = at; i < bytes; i += WIDTH) {
                step_power(&sum, least, load(x + i, hscm_at_most(bytes - i, WIDTH)));
            }
        }
        const words run = (words)(sum.upper - before);
        most->in_short_run = V(max_epi32)(most->in_short_run, run);
        most->in_long_run = V(max_epi32)(most->in_long_run, V(add_epi32)(run, last_run));
        last_run = run;
    }
    most->in_chunk = V(max_epi32)(most->in_chunk, (words)sum.upper);
    const wide_sum twice[2] = {sum, sum};
    return add_lanes(twice, 1)[0];
}

/* A band's rows were the earlier bands' columns, so their loudness is known. */
HSCM_INLINE TARGET void tiles_q15(const hscm_chunk *chunk, int64_t *sums) {
    const planes in = hscm_x86_planes(chunk, 4);
    band_step band[HSCM_CHUNK_Q15 / (WIDTH / 4)];
    loudness most = {zeros(), zeros(), zeros()};
    for (size_t end = in.chains, column; end > 0; end = column) {
        column = (end - 1) / SIDE * SIDE;
        words least = zeros();
        for (size_t chain = column; chain < end; chain++) {
            sums[chain * (in.chains + 1)] += survey_q15(plane(&in, chain), in.bytes, &most, &least);
        }
        const bool clipped = any_above(V(srli_epi16)(lowest(least), 1), 0);
        if (clipped) {
            sum_band_q15(&in, band, column, CLIPPED, in.bytes, sums);
        }
        if (clipped || may_overflow(most.in_short_run)) {
            sum_band_q15(&in, band, column, LOUD, WIDTH, sums);
        } else {
            const size_t run = may_overflow(most.in_long_run) ? SHORT_RUN : LONG_RUN;
            sum_band_q15(&in, band, column, QUIET, may_overflow(most.in_chunk) ? run : in.bytes,
                         sums);
        }
    }
}
