/* What the x86 back ends share. They need no compiler flag, and run only where the processor can.
 *
 * The lower triangle of pairs is cut into bands of SIDE columns, taken from the last to the first,
 * so that each brings only its own chains from memory. They are prepared once, in at most 16 KiB of
 * stack, which stays in the first-level cache. The chains below then stream past from where they
 * lie, a tile of rows at a time, whose sums stay in registers. tiles_f32.h and tiles_q15.h walk the
 * tiles, at the vector width of the file that includes them.
 */
#ifndef HSCM_TILES_H
#define HSCM_TILES_H

#include "../correlation/correlate_shared.h"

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
    bool copied; /* from an interleaved chunk, and so in the cache already */
} planes;

/* Gives the chunk as planes, in place or in its scratch memory. `size` is a sample's bytes. */
planes hscm_x86_planes(const hscm_chunk *chunk, size_t size);

HSCM_INLINE const char *plane(const planes *in, size_t chain) {
    return in->samples + chain * in->pitch;
}

/* Fetches into the first-level cache, for a chain whose turn is next. */
HSCM_INLINE void fetch_soon(const planes *in, size_t chain, size_t at) {
    __builtin_prefetch(plane(in, chain) + at);
}

/* Where the `side` chains lie that must come from memory after the band at `column`. */
HSCM_INLINE uintptr_t upcoming(const planes *in, size_t column, size_t side) {
    if (in->copied) {
        return in->ahead + column * in->ahead_pitch;
    }
    const size_t last_band = (in->chains - 1) / side * side;
    return column > 0 ? (uintptr_t)plane(in, column - side) : in->ahead + last_band * in->pitch;
}

/* Fetches as far as the second-level cache, since the band fills the first. A prefetch is a hint:
 * it reads nothing, and may point past the caller's buffer. */
HSCM_INLINE void fetch_ahead(uintptr_t address) {
    __builtin_prefetch((const void *)address, 0, 2); /* NOLINT(performance-no-int-to-ptr) */
}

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
