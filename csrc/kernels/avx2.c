/* The AVX2 kernels: the strips on 16 registers of 32 bytes. */
#include "kernels.h"

#ifdef HSCM_HAVE_X86
#include "strips.h"

#define TARGET AVX2
#define F32_ROWS 5u
#define Q15_ROWS 4u
#define LOUD_ROWS 2u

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

HSCM_INLINE TARGET void combine_f32(const lane_pairs *rows, size_t height, double *totals) {
    const __m256 signs = _mm256_setr_ps(0, 0, -0.0F, -0.0F, 0, 0, -0.0F, -0.0F);
    EACH (r, height) {
        const __m256 even = _mm256_shuffle_ps(rows[r].direct, rows[r].crossed, 0x88);
        const __m256 odd = _mm256_shuffle_ps(rows[r].direct, rows[r].crossed, 0xdd);
        const __m256 lanes = _mm256_xor_ps(even, signs) + odd;
        const __m128 half = _mm256_castps256_ps128(lanes) + _mm256_extractf128_ps(lanes, 1);
        const __m128 total = _mm_permute_ps(half, 0x08) + _mm_permute_ps(half, 0x0d);
        _mm_storeu_pd(totals + 2 * r, _mm_cvtps_pd(total));
    }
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

HSCM_INLINE TARGET __m128i fold(words v) {
    return _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
}

#include "strips_f32.h"
#include "strips_q15.h"

TARGET void hscm_avx2_f32(const hscm_chunk *chunk, double *sums) {
    strips_f32(chunk, sums);
}

TARGET void hscm_avx2_q15(const hscm_chunk *chunk, int64_t *sums) {
    strips_q15(chunk, sums);
}
#endif
