/* The AVX-512 kernels: the strips on 32 registers of 64 bytes. */
#include "kernels.h"

#ifdef HSCM_HAVE_X86
#include "strips.h"

#define TARGET __attribute__((target("avx512f,avx512bw")))
#define F32_ROWS 8u
#define Q15_ROWS 8u
#define LOUD_ROWS 4u

/* The order of summation has four lanes, so a register holds both halves of one pair's sums. */
typedef __m512 lane_pairs;

HSCM_INLINE TARGET lane_pairs twice(__m256 a) {
    return _mm512_castpd_ps(_mm512_broadcast_f64x4(_mm256_castps_pd(a)));
}

HSCM_INLINE TARGET lane_pairs column_f32(__m256 b) {
    return _mm512_mask_permute_ps(twice(b), 0xff00, twice(b), 0xb1);
}

HSCM_INLINE TARGET lane_pairs add_f32(lane_pairs sum, __m256 a, lane_pairs column) {
    return sum + twice(a) * column;
}

/* All eight rows at once: each step of the order of summation halves the registers. */
HSCM_INLINE TARGET void combine_f32(const lane_pairs *rows, size_t height, double *totals) {
    __m512 v[F32_ROWS / 2];
    EACH (i, F32_ROWS / 2) { /* rr + ii and ir - ri */
        const __m512 first = rows[2 * i < height ? 2 * i : 0];
        const __m512 second = rows[2 * i + 1 < height ? 2 * i + 1 : 0];
        const __m512 even = _mm512_shuffle_ps(first, second, 0x88);
        const __m512 odd = _mm512_shuffle_ps(first, second, 0xdd);
        v[i] = _mm512_mask_sub_ps(odd + even, 0xff00, odd, even);
    }
    EACH (i, F32_ROWS / 4) { /* 0 + 2 and 1 + 3 */
        v[i] = _mm512_shuffle_f32x4(v[2 * i], v[2 * i + 1], 0x88) +
               _mm512_shuffle_f32x4(v[2 * i], v[2 * i + 1], 0xdd);
    }
    const __m512 mixed = _mm512_shuffle_ps(v[0], v[1], 0x88) + _mm512_shuffle_ps(v[0], v[1], 0xdd);
    const __m512i order = _mm512_setr_epi32(0, 4, 1, 5, 8, 12, 9, 13, 2, 6, 3, 7, 10, 14, 11, 15);
    const __m512d sorted = _mm512_castps_pd(_mm512_permutexvar_ps(order, mixed));
    _mm512_storeu_pd(totals, _mm512_cvtps_pd(_mm256_castpd_ps(_mm512_castpd512_pd256(sorted))));
    _mm512_storeu_pd(totals + 8,
                     _mm512_cvtps_pd(_mm256_castpd_ps(_mm512_extractf64x4_pd(sorted, 1))));
}

typedef __m512i words;
#define V(name) _mm512_##name

HSCM_INLINE TARGET words load(const char *from, size_t bytes) {
    return bytes == 64 ? _mm512_loadu_si512(from)
                       : _mm512_maskz_loadu_epi32((__mmask16)((1U << bytes / 4) - 1), from);
}

HSCM_INLINE TARGET words turn(words b) {
    const words swapped = _mm512_rol_epi32(b, 16);
    return _mm512_mask_sub_epi16(swapped, 0x55555555, _mm512_setzero_si512(), swapped);
}

HSCM_INLINE TARGET words lowest(words b) {
    return _mm512_movm_epi16(_mm512_cmpeq_epi16_mask(b, _mm512_set1_epi16(INT16_MIN)));
}

HSCM_INLINE TARGET bool any_above(words values, int limit) {
    return _mm512_cmpgt_epi32_mask(values, _mm512_set1_epi32(limit)) != 0;
}

HSCM_INLINE TARGET __m128i fold(words v) {
    const __m256i half =
        _mm256_add_epi32(_mm512_castsi512_si256(v), _mm512_extracti64x4_epi64(v, 1));
    return _mm_add_epi32(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
}

#include "strips_f32.h"
#include "strips_q15.h"

TARGET void hscm_avx512_f32(const hscm_chunk *chunk, double *sums) {
    strips_f32(chunk, sums);
}

TARGET void hscm_avx512_q15(const hscm_chunk *chunk, int64_t *sums) {
    strips_q15(chunk, sums);
}
#endif
