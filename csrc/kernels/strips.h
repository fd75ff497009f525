/* What the x86 back ends share. They need no compiler flag, and run only where the processor can.
 *
 * Chain b is paired with the next chains / 2 chains, counted round the end, which covers each pair
 * once in strips of equal length. A strip keeps its sums in registers for the whole chunk.
 * strips_f32.h and strips_q15.h walk the strips, at the vector width of the file that includes
 * them.
 */
#ifndef HSCM_STRIPS_H
#define HSCM_STRIPS_H

#include "kernels.h"

#ifdef HSCM_HAVE_X86
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

#define CACHE_LINE 64u

/* A planar chunk. */
typedef struct {
    const char *samples;
    size_t pitch; /* bytes from chain to chain */
    size_t bytes; /* of one chain */
    size_t chains;
    uintptr_t ahead; /* the caller's next chunk, which is fetched while this one is summed */
    size_t ahead_pitch;
} planes;

/* Gives the chunk as planes, in place or in its scratch memory. `size` is a sample's bytes. */
planes hscm_x86_planes(const hscm_chunk *chunk, size_t size);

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

/* A prefetch is a hint: it reads nothing, and may point past the caller's buffer. It stops at the
 * second-level cache, since the strips fill the first. */
HSCM_INLINE void prefetch(uintptr_t address) {
    __builtin_prefetch((const void *)address, 0, 2); /* NOLINT(performance-no-int-to-ptr) */
}

/* Splits the partners from `done` on into strips of nearly equal height, since a short one waits
 * on latency. */
HSCM_INLINE size_t strip_height(size_t chains, size_t done, size_t most) {
    const size_t left = chains / 2 - done;
    if (left <= most) {
        return left;
    }
    return left < 2 * most ? left / 2 : most;
}

/* Among an even number of chains, two that are opposite each other meet in the lower one's strip.
 */
HSCM_INLINE size_t own_height(size_t chains, size_t column, size_t done, size_t height) {
    return height - (2 * (done + height) == chains && column >= chains / 2);
}

/* Add a strip's totals, as (re, im) for each row, to the packed sums. */
void hscm_add_strip_q15(const strip *s, size_t height, const int64_t *totals, int64_t *sums);
void hscm_add_strip_f32(const strip *s, size_t height, const double *totals, double *sums);

/* Reads the first `bytes` of a vector, fewer than 32 at a chunk's end, and zeros the rest. */
HSCM_INLINE AVX2 __m256i load_256(const char *from, size_t bytes) {
    if (bytes == 32) {
        return _mm256_loadu_si256((const __m256i_u *)from);
    }
    const __m256i words = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    const __m256i mask = _mm256_cmpgt_epi32(_mm256_set1_epi32((int)bytes), words);
    return _mm256_maskload_epi32((const int *)(const void *)from, mask);
}
#endif

#endif
