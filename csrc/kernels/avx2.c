/* The AVX2 kernels: the tiles on 16 registers of 32 bytes. */
#include "kernels.h"

#ifdef HSCM_HAVE_X86
#include "tiles.h"

#define TARGET AVX2
#define SIDE ((size_t)2)
#define QUIET_ROWS 2u

typedef struct {
    __m256 direct;
    __m256 crossed;
} lane_pairs;

HSCM_INLINE TARGET lane_pairs column_f32(__m256 b) {
    return (lane_pairs){b, _mm256_permute_ps(b, 0xb1)};
}

HSCM_INLINE TARGET lane_pairs add_f32(lane_pairs sum, __m256 a, lane_pairs column) {
    return (lane_pairs){sum.direct + a * column.direct, sum.crossed + a * column.crossed};
}

/* All four pairs at once: each step of the order of summation halves the registers. */
HSCM_INLINE TARGET void combine_f32(const lane_pairs *tile, double *real, double *imaginary) {
    __m256 parts[2][2];
    EACH (r, 2) { /* rr + ii and ir - ri */
        parts[r][0] = _mm256_hadd_ps(tile[2 * r].direct, tile[2 * r + 1].direct);
        parts[r][1] = _mm256_shuffle_ps(tile[2 * r].crossed, tile[2 * r + 1].crossed, 0xdd) -
                      _mm256_shuffle_ps(tile[2 * r].crossed, tile[2 * r + 1].crossed, 0x88);
    }
    __m256 rows[2];
    EACH (r, 2) { /* 0 + 2 and 1 + 3 */
        rows[r] = _mm256_permute2f128_ps(parts[r][0], parts[r][1], 0x20) +
                  _mm256_permute2f128_ps(parts[r][0], parts[r][1], 0x31);
    }
    const __m256 totals = _mm256_hadd_ps(rows[0], rows[1]);
    const __m128 by_column = _mm_permute_ps(_mm256_extractf128_ps(totals, 1), 0xd8);
    _mm256_storeu_pd(real, _mm256_cvtps_pd(_mm256_castps256_ps128(totals)));
    _mm256_storeu_pd(imaginary, _mm256_cvtps_pd(by_column));
}

typedef __m256i words;
#define V(name) _mm256_##name

HSCM_INLINE TARGET words load(const char *from, size_t bytes) {
    return load_256(from, bytes);
}

HSCM_INLINE TARGET words turn(words b) {
    const words swap = _mm256_setr_epi32(0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e, 0x01000302,
                                         0x05040706, 0x09080b0a, 0x0d0c0f0e);
    return _mm256_sign_epi16(_mm256_shuffle_epi8(b, swap), _mm256_set1_epi32(0x1ffff));
}

HSCM_INLINE TARGET words lowest(words b) {
    return _mm256_cmpeq_epi16(b, _mm256_set1_epi16(INT16_MIN));
}

HSCM_INLINE TARGET bool any_above(words values, int limit) {
    return _mm256_movemask_epi8(_mm256_cmpgt_epi32(values, _mm256_set1_epi32(limit))) != 0;
}

HSCM_INLINE TARGET words fold(const words *v) {
    return _mm256_add_epi32(_mm256_permute2x128_si256(v[0], v[1], 0x20),
                            _mm256_permute2x128_si256(v[0], v[1], 0x31));
}

#include "tiles_f32.h"
#include "tiles_q15.h"

TARGET void hscm_avx2_f32(const hscm_chunk *chunk, double *sums) {
    tiles_f32(chunk, sums);
}

TARGET void hscm_avx2_q15(const hscm_chunk *chunk, int64_t *sums) {
    tiles_q15(chunk, sums);
}
#endif
