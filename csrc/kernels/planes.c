/* The way into the x86 tiles: a chunk as planes. */
#include "kernels.h"

#ifdef HSCM_HAVE_X86
#include <string.h>

#include "tiles.h"

/* A chunk of one chain is 2048 bytes; one more cache line spreads the chains over the cache. */
#define PITCH (HSCM_SCRATCH_(1) - CACHE_LINE)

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

HSCM_INLINE AVX2 void transpose(const hscm_chunk *chunk, char *to, size_t size) {
    const size_t chains = chunk->chains;
    const size_t snapshots = chunk->snapshots;
    const size_t pitch = chunk->chain_stride * size;
    const char *from = chunk->samples;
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
}

AVX2 planes hscm_x86_planes(const hscm_chunk *chunk, size_t size) {
    const size_t pitch = chunk->chain_stride * size;
    const size_t bytes = chunk->snapshots * size;
    const char *from = chunk->samples;
    const uintptr_t ahead = (uintptr_t)from + bytes * chunk->snapshot_stride;
    char *to = (char *)chunk->scratch + (0 - (uintptr_t)chunk->scratch) % CACHE_LINE;
    if (chunk->snapshot_stride > 1) {
        if (size == 4) {
            transpose(chunk, to, 4);
        } else {
            transpose(chunk, to, 8);
        }
        return (planes){to, PITCH, bytes, chunk->chains, ahead, bytes, true};
    }
    return (planes){from, pitch, bytes, chunk->chains, ahead, pitch, false};
}
#endif
