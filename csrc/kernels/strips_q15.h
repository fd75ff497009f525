/* The strips in Q15. A lane of 32 bits is a snapshot, and pmaddwd gives one int32 term for each.
 *
 * The including file defines TARGET, Q15_ROWS, LOUD_ROWS and these, so this has no include guard:
 *
 *   words, V(name)     a vector, and the intrinsic of that name and width
 *   load(from, bytes)  the first `bytes` of a vector, and zeros
 *   turn(b)            (-b.im, b.re)
 *   lowest(b)          -1 for each value of -32768, and else 0
 *   any_above(v, n)    whether an int32 is above n
 *   fold(v)            the int32 sum of the parts of 16 bytes
 */
#include "strips.h"

#define WIDTH sizeof(words)

/* With sums of the intrinsics' own type, GCC copies each from register to register at every step.
 */
typedef uint32_t lanes_32 __attribute__((vector_size(WIDTH)));

/* How a strip treats its column and its terms. -32768 cannot be negated, and pmaddwd wraps on four
 * of them, so a column that has any is split into -32767 and -1, for one pass each. */
typedef enum {
    QUIET,   /* each lane's sum over a run of snapshots fits an int32 */
    LOUD,    /* the column is clamped to -32767, and every term is widened */
    CLIPPED, /* what the clamp took off: terms of at most 2^16 */
} pass;

/* Bytes of a chain. Gaussian signals up to about -14 dBFS are quiet over runs of eight terms. */
#define SHORT_RUN (8 * WIDTH)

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

/* Two sums, each over its lanes, as int64. The lower halves of a chunk's terms add up to less than
 * 2^32, so they are what is left over. */
HSCM_INLINE TARGET __m128i add_lanes(wide_sum first, wide_sum second) {
    const words a = add_alternate(first.wrapped, second.wrapped);
    const words b = add_alternate(first.upper, second.upper);
    const __m128i four = fold(V(add_epi32)(V(unpacklo_epi64)(a, b), V(unpackhi_epi64)(a, b)));
    const __m128i upper = _mm_unpackhi_epi64(four, four);
    const __m128i lower = _mm_sub_epi32(four, _mm_slli_epi32(upper, 16));
    return _mm_add_epi64(_mm_slli_epi64(_mm_cvtepi32_epi64(upper), 16), _mm_cvtepu32_epi64(lower));
}

/* Adds one term to each of a row's real and imaginary sums. */
HSCM_INLINE TARGET void step_q15(lanes_32 *terms, const char *column, const char *const *rows,
                                 size_t height, pass kind, size_t at, size_t bytes) {
    words b = load(column + at, bytes);
    if (kind == LOUD) {
        b = V(max_epi16)(b, V(set1_epi16)(-INT16_MAX));
    } else if (kind == CLIPPED) {
        b = lowest(b);
    }
    const words turned = turn(b);
    EACH (r, height) {
        words a = load(rows[r] + at, bytes);
        __asm__("" : "+v"(a)); /* or it is loaded for each product */
        terms[2 * r] += (lanes_32)V(madd_epi16)(a, b);
        terms[2 * r + 1] += (lanes_32)V(madd_epi16)(a, turned);
    }
}

/* Adds `steps` vectors of `bytes` each, whose sums fit an int32. */
HSCM_INLINE TARGET void run_q15(wide_sum *wide, const char *column, const char *const *rows,
                                uintptr_t ahead, size_t height, pass kind, size_t at, size_t steps,
                                size_t bytes) {
    lanes_32 terms[2 * Q15_ROWS];
    EACH (i, 2 * height) {
        terms[i] = (lanes_32){0};
    }
    _Pragma("GCC unroll 1") for (const size_t end = at + WIDTH * steps; at != end; at += WIDTH) {
        prefetch(ahead + at);
        step_q15(terms, column, rows, height, kind, at, bytes);
    }
    EACH (i, 2 * height) {
        widen(&wide[i], terms[i]);
    }
}

HSCM_INLINE TARGET void strip_q15(const strip *s, size_t height, pass kind, size_t run,
                                  int64_t *sums) {
    const planes *in = s->in;
    const char *column = plane(in, s->column);
    const uintptr_t ahead = in->ahead + s->column * in->ahead_pitch;
    const size_t whole = in->bytes - in->bytes % WIDTH;
    const char *rows[Q15_ROWS];
    wide_sum wide[2 * Q15_ROWS];
    EACH (r, height) {
        rows[r] = plane(in, row_chain(s, r));
        wide[2 * r] = wide[2 * r + 1] = (wide_sum){{0}, {0}};
    }
    for (size_t at = 0; at < whole; at += run) {
        const size_t steps = run == WIDTH || at + run <= whole ? run / WIDTH : (whole - at) / WIDTH;
        run_q15(wide, column, rows, ahead, height, kind, at, steps, WIDTH);
    }
    if (whole < in->bytes) {
        run_q15(wide, column, rows, ahead, height, kind, whole, 1, in->bytes % WIDTH);
    }
    int64_t totals[2 * Q15_ROWS];
    EACH (r, height) {
        _mm_storeu_si128((__m128i_u *)(totals + 2 * r), add_lanes(wide[2 * r], wide[2 * r + 1]));
    }
    hscm_add_strip_q15(s, height, totals, sums);
}

/* All the strips of `count` columns, in the order of band_f32(). */
HSCM_INLINE TARGET void columns_q15(const planes *in, size_t first, size_t count, pass kind,
                                    size_t run, int64_t *sums) {
    const size_t most = kind == QUIET ? Q15_ROWS : LOUD_ROWS;
    for (size_t done = 0, height; done < in->chains / 2; done += height) {
        height = strip_height(in->chains, done, most);
        for (size_t column = first; column < first + count; column++) {
            const strip s = {in, column, column + 1 + done};
            const size_t own = own_height(in->chains, column, done, height);
            EACH (constant, most) {
                if (own == constant + 1) {
                    strip_q15(&s, constant + 1, kind, run, sums);
                }
            }
        }
    }
}

/* For each lane, the most power that any chain has, in units of 2^16 and rounded down by term. */
typedef struct {
    words in_run;
    words in_chunk;
} loudness;

HSCM_INLINE TARGET void step_power(wide_sum *sum, words x) {
    const lanes_32 terms = (lanes_32)V(madd_epi16)(x, x); /* right as unsigned, even at 2^31 */
    sum->wrapped += terms;
    sum->upper += terms >> 16;
}

HSCM_INLINE TARGET int64_t power_q15(const char *x, size_t bytes, loudness *most) {
    wide_sum sum = {{0}, {0}};
    for (size_t at = 0; at < bytes; at += SHORT_RUN) {
        const lanes_32 before = sum.upper;
        if (at + SHORT_RUN <= bytes) {
            EACH (i, SHORT_RUN / WIDTH) {
                step_power(&sum, load(x + at + WIDTH * i, WIDTH));
            }
        } else {
            for (size_t i = at; i < bytes; i += WIDTH) {
                step_power(&sum, load(x + i, bytes - i < WIDTH ? bytes - i : WIDTH));
            }
        }
        most->in_run = V(max_epi32)(most->in_run, (words)(sum.upper - before));
    }
    most->in_chunk = V(max_epi32)(most->in_chunk, (words)sum.upper);
    return add_lanes(sum, sum)[0];
}

HSCM_INLINE TARGET bool is_clipped(const planes *in, size_t chain) {
    const char *x = plane(in, chain);
    words least = zeros();
    size_t at = 0;
    _Pragma("GCC unroll 4") for (; at + WIDTH <= in->bytes; at += WIDTH) {
        least = V(min_epi16)(least, load(x + at, WIDTH));
    }
    if (at < in->bytes) {
        least = V(min_epi16)(least, load(x + at, in->bytes % WIDTH));
    }
    return any_above(V(srli_epi16)(lowest(least), 1), 0);
}

HSCM_INLINE TARGET void strips_q15(const hscm_chunk *chunk, int64_t *sums) {
    const planes in = hscm_x86_planes(chunk, 4);
    loudness most = {zeros(), zeros()};
    for (size_t chain = 0; chain < in.chains; chain++) {
        sums[chain * (in.chains + 1)] += power_q15(plane(&in, chain), in.bytes, &most);
    }
    /* By Cauchy-Schwarz, no sum in a lane is larger than the largest power in that lane. */
    const int limit = INT16_MAX - (int)HSCM_CHUNK_Q15 / 8;
    const size_t run = any_above(most.in_chunk, limit) ? SHORT_RUN : in.bytes;
    bool quiet = !any_above(most.in_run, limit);
    const bool may_clip = any_above(most.in_run, (1 << 14) - 1);
    for (size_t column = 0; may_clip && column < in.chains; column++) {
        if (is_clipped(&in, column)) {
            columns_q15(&in, column, 1, CLIPPED, in.bytes, sums);
            quiet = false;
        }
    }
    if (quiet) {
        columns_q15(&in, 0, in.chains, QUIET, run, sums);
    } else {
        columns_q15(&in, 0, in.chains, LOUD, WIDTH, sums);
    }
}
