/* The AVX2 kernels. They need no compiler flag, and run only where the processor has AVX2.
 *
 * Chain b is paired with the next chains / 2 chains, counted round the end, which covers each pair
 * once in strips of equal length. A strip keeps its sums in registers for the whole chunk.
 */
#include "kernels.h"

#ifdef HSCM_HAVE_AVX2
#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))

/* A chunk of one chain is 2048 bytes; one more cache line spreads the chains over the cache. */
#define PITCH 2112u
#define MAX_ROWS 5u

/* A planar chunk. */
typedef struct {
    const char *samples;
    size_t pitch; /* bytes from chain to chain */
    size_t bytes; /* of one chain */
    size_t chains;
    uintptr_t ahead; /* the caller's next chunk, which is fetched while this one is summed */
    size_t ahead_pitch;
} planes;

/* Chain `column` against chains first, first + 1, ... */
typedef struct {
    const planes *in;
    size_t column;
    size_t first;
} strip;

HSCM_INLINE size_t row_chain(const strip *s, size_t row) {
    const size_t chain = s->first + row;
    return chain < s->in->chains ? chain : chain - s->in->chains;
}

HSCM_INLINE const char *plane(const planes *in, size_t chain) {
    return in->samples + chain * in->pitch;
}

/* A prefetch is a hint: it reads nothing, and may point past the caller's buffer. */
HSCM_INLINE void prefetch(uintptr_t address) {
    __builtin_prefetch((const void *)address); /* NOLINT(performance-no-int-to-ptr) */
}

static size_t partners(size_t chains, size_t column) {
    return chains / 2 - (chains % 2 == 0 && column >= chains / 2);
}

/* Splits `left` rows into strips of nearly equal height, since a short one waits on latency. */
static size_t strip_height(size_t left, size_t most) {
    if (left <= most) {
        return left;
    }
    return left < 2 * most ? left / 2 : most;
}

/* Reads the first `bytes` of a vector, fewer than 32 at a chunk's end, and zeros the rest. */
HSCM_INLINE AVX2 __m256i load(const char *from, size_t bytes) {
    if (bytes == 32) {
        return _mm256_loadu_si256((const __m256i_u *)from);
    }
    const __m256i words = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    const __m256i mask = _mm256_cmpgt_epi32(_mm256_set1_epi32((int)bytes), words);
    return _mm256_maskload_epi32((const int *)(const void *)from, mask);
}

HSCM_INLINE AVX2 __m256i load_halves(const char *low, const char *high) {
    const __m128i first = _mm_loadu_si128((const __m128i_u *)low);
    return _mm256_inserti128_si256(_mm256_castsi128_si256(first),
                                   _mm_loadu_si128((const __m128i_u *)high), 1);
}

HSCM_INLINE AVX2 void store(char *to, __m256i value) {
    _mm256_storeu_si256((__m256i_u *)to, value);
}

/* Transposes 16 bytes of adjacent chains by 32 bytes of snapshots, for samples of `size` bytes. */
HSCM_INLINE AVX2 void transpose_tile(const char *from, size_t step, char *to, size_t size) {
    __m256i v[4];
    EACH (i, 16 / size) {
        v[i] = load_halves(from + i * step, from + (i + 16 / size) * step);
    }
    if (size == 4) {
        const __m256i low = _mm256_unpacklo_epi32(v[2], v[3]);
        const __m256i high = _mm256_unpackhi_epi32(v[2], v[3]);
        v[2] = _mm256_unpackhi_epi32(v[0], v[1]);
        v[0] = _mm256_unpacklo_epi32(v[0], v[1]);
        v[1] = low;
        v[3] = high;
    }
    EACH (i, 8 / size) {
        store(to + 2 * i * PITCH, _mm256_unpacklo_epi64(v[2 * i], v[2 * i + 1]));
        store(to + (2 * i + 1) * PITCH, _mm256_unpackhi_epi64(v[2 * i], v[2 * i + 1]));
    }
}

HSCM_INLINE AVX2 planes make_planar(const hscm_chunk *chunk, size_t size) {
    const size_t chains = chunk->chains;
    const size_t snapshots = chunk->snapshots;
    const size_t pitch = chunk->chain_stride * size;
    const size_t bytes = snapshots * size;
    const char *from = chunk->samples;
    if (chunk->snapshot_stride == 1) {
        return (planes){from, pitch, bytes, chains, (uintptr_t)from + bytes, pitch};
    }
    char *to = (char *)chunk->scratch + (0 - (uintptr_t)chunk->scratch) % 64;
    const size_t step = chunk->snapshot_stride * size;
    const size_t tiled_chains = pitch == size ? chains - chains % (16 / size) : 0;
    const size_t tiled_snapshots = snapshots - snapshots % (32 / size);
    for (size_t n = 0; n < tiled_chains; n += 16 / size) {
        for (size_t k = 0; k < tiled_snapshots; k += 32 / size) {
            transpose_tile(from + k * step + n * size, step, to + n * PITCH + k * size, size);
        }
    }
    for (size_t n = 0; n < chains; n++) {
        for (size_t k = n < tiled_chains ? tiled_snapshots : 0; k < snapshots; k++) {
            memcpy(to + n * PITCH + k * size, from + k * step + n * pitch, size);
        }
    }
    return (planes){to, PITCH, bytes, chains, (uintptr_t)from + snapshots * step, bytes};
}

/* ---- float32: a vector is the four lanes, each as (re, im) ---- */

typedef struct {
    __m256 power;
    __m256 direct[MAX_ROWS];  /* (rr, ii) */
    __m256 crossed[MAX_ROWS]; /* (ri, ir) */
} tile_f32;

HSCM_INLINE AVX2 void step_f32(tile_f32 *t, const char *column, const char *const *rows,
                               size_t height, bool diagonal, size_t at, size_t bytes) {
    const __m256 b = _mm256_castsi256_ps(load(column + at, bytes));
    const __m256 swapped = _mm256_permute_ps(b, 0xb1);
    if (diagonal) {
        t->power = _mm256_add_ps(t->power, _mm256_mul_ps(b, b));
    }
    EACH (r, height) {
        const __m256 a = _mm256_castsi256_ps(load(rows[r] + at, bytes));
        t->direct[r] = _mm256_add_ps(t->direct[r], _mm256_mul_ps(a, b));
        t->crossed[r] = _mm256_add_ps(t->crossed[r], _mm256_mul_ps(a, swapped));
    }
}

/* Gives (re, im). */
HSCM_INLINE AVX2 __m128d combine_lanes(__m256 direct, __m256 crossed) {
    const __m256 signs = _mm256_setr_ps(0, 0, -0.0F, -0.0F, 0, 0, -0.0F, -0.0F);
    const __m256 even = _mm256_xor_ps(_mm256_shuffle_ps(direct, crossed, 0x88), signs);
    const __m256 lanes = _mm256_add_ps(even, _mm256_shuffle_ps(direct, crossed, 0xdd));
    const __m128 half = _mm_add_ps(_mm256_castps256_ps128(lanes), _mm256_extractf128_ps(lanes, 1));
    return _mm_cvtps_pd(_mm_add_ps(_mm_permute_ps(half, 0x08), _mm_permute_ps(half, 0x0d)));
}

HSCM_INLINE AVX2 void strip_f32(const strip *s, size_t height, bool diagonal, double *sums) {
    const planes *in = s->in;
    const char *column = plane(in, s->column);
    const char *rows[MAX_ROWS];
    tile_f32 t;
    t.power = _mm256_setzero_ps();
    EACH (r, height) {
        rows[r] = plane(in, row_chain(s, r));
        t.direct[r] = t.crossed[r] = _mm256_setzero_ps();
    }
    size_t at = 0;
    for (; at + 32 <= in->bytes; at += 32) {
        if (diagonal) {
            prefetch(in->ahead + s->column * in->ahead_pitch + at);
        }
        step_f32(&t, column, rows, height, diagonal, at, 32);
    }
    if (at < in->bytes) {
        step_f32(&t, column, rows, height, diagonal, at, in->bytes % 32);
    }
    if (diagonal) {
        sums[s->column * (in->chains + 1)] += combine_lanes(t.power, t.power)[0];
    }
    EACH (r, height) {
        const __m128d sum = combine_lanes(t.direct[r], t.crossed[r]);
        HSCM_ADD_PAIR(sums, in->chains, row_chain(s, r), s->column, sum[0], sum[1]);
    }
}

/* A constant height lets the compiler keep the tile in registers. */
HSCM_INLINE AVX2 void any_strip_f32(const strip *s, size_t height, bool diagonal, double *sums) {
    EACH (constant, MAX_ROWS + 1) {
        if (height == constant) {
            strip_f32(s, constant, diagonal, sums);
        }
    }
}

AVX2 void hscm_avx2_f32(const hscm_chunk *chunk, double *sums) {
    const planes in = make_planar(chunk, 8);
    for (size_t column = 0; column < in.chains; column++) {
        strip s = {&in, column, column + 1};
        size_t left = partners(in.chains, column);
        size_t height = strip_height(left, MAX_ROWS);
        any_strip_f32(&s, height, true, sums);
        while ((left -= height) > 0) {
            s.first += height;
            height = strip_height(left, MAX_ROWS);
            any_strip_f32(&s, height, false, sums);
        }
    }
}

/* ---- Q15: a vector is eight snapshots, and pmaddwd gives one int32 term for each ---- */

/* How a strip treats its column and its terms. -32768 cannot be negated, and pmaddwd wraps on four
 * of them, so a column that has any is split into -32767 and -1, for one pass each. */
typedef enum {
    QUIET,   /* each lane's sum over a run of snapshots fits an int32 */
    LOUD,    /* the column is clamped to -32767, and every term is widened */
    CLIPPED, /* what the clamp took off: terms of at most 2^16 */
} pass;

/* Bytes of a chain. Gaussian signals up to about -14 dBFS are quiet over runs this short. */
#define SHORT_RUN 256u

/* An exact sum: the terms modulo 2^32, and their upper halves, which count the wraps. */
typedef struct {
    __m256i wrapped;
    __m256i upper;
} wide_sum;

HSCM_INLINE AVX2 void widen(wide_sum *sum, __m256i terms) {
    sum->wrapped = _mm256_add_epi32(sum->wrapped, terms);
    sum->upper = _mm256_add_epi32(sum->upper, _mm256_srai_epi32(terms, 16));
}

HSCM_INLINE AVX2 uint32_t add_across(__m256i v) {
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
    sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0x4e));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0xb1)));
}

/* The lower halves of a chunk's terms add up to less than 2^32, so they are what is left over. */
HSCM_INLINE AVX2 int64_t total(wide_sum sum) {
    const uint32_t upper = add_across(sum.upper);
    return (int64_t)(int32_t)upper * 65536 + (add_across(sum.wrapped) - (upper << 16));
}

/* Adds one term to each of a row's real and imaginary sums. */
HSCM_INLINE AVX2 void step_q15(__m256i *terms, const char *column, const char *const *rows,
                               size_t height, pass kind, size_t at, size_t bytes) {
    const __m256i swap = _mm256_setr_epi32(0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e,
                                           0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e);
    __m256i b = load(column + at, bytes);
    if (kind == LOUD) {
        b = _mm256_max_epi16(b, _mm256_set1_epi16(-INT16_MAX));
    } else if (kind == CLIPPED) {
        b = _mm256_cmpeq_epi16(b, _mm256_set1_epi16(INT16_MIN));
    }
    const __m256i turned = /* (-b.im, b.re) */
        _mm256_sign_epi16(_mm256_shuffle_epi8(b, swap), _mm256_set1_epi32(0x1ffff));
    EACH (r, height) {
        const __m256i a = load(rows[r] + at, bytes);
        terms[2 * r] = _mm256_add_epi32(terms[2 * r], _mm256_madd_epi16(a, b));
        terms[2 * r + 1] = _mm256_add_epi32(terms[2 * r + 1], _mm256_madd_epi16(a, turned));
    }
}

/* Adds `steps` vectors of `bytes` each, whose sums fit an int32. */
HSCM_INLINE AVX2 void run_q15(wide_sum *wide, const char *column, const char *const *rows,
                              uintptr_t ahead, size_t height, pass kind, size_t at, size_t steps,
                              size_t bytes) {
    __m256i terms[2 * MAX_ROWS];
    EACH (i, 2 * height) {
        terms[i] = _mm256_setzero_si256();
    }
    _Pragma("GCC unroll 1") for (const size_t end = at + 32 * steps; at != end; at += 32) {
        prefetch(ahead + at);
        step_q15(terms, column, rows, height, kind, at, bytes);
    }
    EACH (i, 2 * height) {
        widen(&wide[i], terms[i]);
    }
}

HSCM_INLINE AVX2 void strip_q15(const strip *s, size_t height, pass kind, size_t run,
                                int64_t *sums) {
    const planes *in = s->in;
    const char *column = plane(in, s->column);
    const uintptr_t ahead = in->ahead + s->column * in->ahead_pitch;
    const size_t whole = in->bytes - in->bytes % 32;
    const char *rows[MAX_ROWS];
    wide_sum wide[2 * MAX_ROWS];
    EACH (r, height) {
        rows[r] = plane(in, row_chain(s, r));
        wide[2 * r] = wide[2 * r + 1] = (wide_sum){_mm256_setzero_si256(), _mm256_setzero_si256()};
    }
    for (size_t at = 0; at < whole; at += run) {
        const size_t steps = run == 32 || at + run <= whole ? run / 32 : (whole - at) / 32;
        run_q15(wide, column, rows, ahead, height, kind, at, steps, 32);
    }
    if (whole < in->bytes) {
        run_q15(wide, column, rows, ahead, height, kind, whole, 1, in->bytes % 32);
    }
    EACH (r, height) {
        const int64_t re = total(wide[2 * r]);
        const int64_t im = total(wide[2 * r + 1]);
        HSCM_ADD_PAIR(sums, in->chains, row_chain(s, r), s->column, re, im);
    }
}

HSCM_INLINE AVX2 void column_q15(const planes *in, size_t column, pass kind, size_t run,
                                 int64_t *sums) {
    const size_t most = kind == LOUD ? 2 : 4;
    strip s = {in, column, column + 1};
    for (size_t left = partners(in->chains, column); left > 0;) {
        const size_t height = strip_height(left, most);
        EACH (constant, most) {
            if (height == constant + 1) {
                strip_q15(&s, constant + 1, kind, run, sums);
            }
        }
        s.first += height;
        left -= height;
    }
}

/* For each lane, the most power that any chain has, in units of 2^16 and rounded down by term. */
typedef struct {
    __m256i in_run;
    __m256i in_chunk;
} loudness;

HSCM_INLINE AVX2 void step_power(wide_sum *sum, __m256i x) {
    const __m256i terms = _mm256_madd_epi16(x, x); /* right as unsigned, even at 2^31 */
    sum->wrapped = _mm256_add_epi32(sum->wrapped, terms);
    sum->upper = _mm256_add_epi32(sum->upper, _mm256_srli_epi32(terms, 16));
}

HSCM_INLINE AVX2 int64_t power_q15(const char *x, size_t bytes, loudness *most) {
    wide_sum sum = {_mm256_setzero_si256(), _mm256_setzero_si256()};
    for (size_t at = 0; at < bytes; at += SHORT_RUN) {
        const __m256i before = sum.upper;
        if (at + SHORT_RUN <= bytes) {
            EACH (i, SHORT_RUN / 32) {
                step_power(&sum, load(x + at + 32 * i, 32));
            }
        } else {
            for (size_t i = at; i < bytes; i += 32) {
                step_power(&sum, load(x + i, bytes - i < 32 ? bytes - i : 32));
            }
        }
        most->in_run = _mm256_max_epi32(most->in_run, _mm256_sub_epi32(sum.upper, before));
    }
    most->in_chunk = _mm256_max_epi32(most->in_chunk, sum.upper);
    return total(sum);
}

HSCM_INLINE AVX2 bool all_below(__m256i values, int limit) {
    return _mm256_movemask_epi8(_mm256_cmpgt_epi32(_mm256_set1_epi32(limit), values)) == -1;
}

HSCM_INLINE AVX2 bool is_clipped(const planes *in, size_t chain) {
    const char *x = plane(in, chain);
    __m256i least = _mm256_setzero_si256();
    size_t at = 0;
    _Pragma("GCC unroll 4") for (; at + 32 <= in->bytes; at += 32) {
        least = _mm256_min_epi16(least, load(x + at, 32));
    }
    if (at < in->bytes) {
        least = _mm256_min_epi16(least, load(x + at, in->bytes % 32));
    }
    return _mm256_movemask_epi8(_mm256_cmpeq_epi16(least, _mm256_set1_epi16(INT16_MIN))) != 0;
}

AVX2 void hscm_avx2_q15(const hscm_chunk *chunk, int64_t *sums) {
    const planes in = make_planar(chunk, 4);
    loudness most = {_mm256_setzero_si256(), _mm256_setzero_si256()};
    for (size_t chain = 0; chain < in.chains; chain++) {
        sums[chain * (in.chains + 1)] += power_q15(plane(&in, chain), in.bytes, &most);
    }
    /* By Cauchy-Schwarz, no sum in a lane is larger than the largest power in that lane. */
    const int limit = (1 << 15) - (int)HSCM_CHUNK_Q15 / 8;
    const size_t run = all_below(most.in_chunk, limit) ? in.bytes : SHORT_RUN;
    const bool quiet = all_below(most.in_run, limit);
    const bool may_clip = !all_below(most.in_run, 1 << 14);
    for (size_t column = 0; column < in.chains; column++) {
        const bool clipped = may_clip && is_clipped(&in, column);
        if (quiet && !clipped) {
            column_q15(&in, column, QUIET, run, sums);
        } else {
            column_q15(&in, column, LOUD, 32, sums);
        }
        if (clipped) {
            column_q15(&in, column, CLIPPED, in.bytes, sums);
        }
    }
}
#endif
