/* The AVX-512 kernels: the tiles on 32 registers of 64 bytes. */
#include "kernels.h"

#ifdef HSCM_HAVE_X86
#include "tiles.h"

#define TARGET __attribute__((target("avx512f,avx512bw")))
#define SIDE ((size_t)4)
#define QUIET_ROWS 1u

/* The order of summation has four lanes, so a register holds both halves of one pair's sums. */
typedef __m512 lane_pairs;

HSCM_INLINE TARGET lane_pairs twice(__m256 a) {
    return _mm512_castpd_ps(_mm512_broadcast_f64x4(_mm256_castps_pd(a)));
}

HSCM_INLINE TARGET lane_pairs column_f32(__m256 b) {
    return _mm512_mask_permute_ps(twice(b), 0xff00, twice(b), 0xb1);
}

HSCM_INLINE TARGET lane_pairs add_f32(lane_pairs sum, __m256 a, lane_pairs column) {
    __m512 product = twice(a) * column;
    __asm__("" : "+v"(product)); /* AVX-512 has FMA, even where hscm_check_rounding() sees none */
    return sum + product;
}

HSCM_INLINE TARGET void store_doubles(double *to, __m512 values) {
    const __m512d halves = _mm512_castps_pd(values);
    _mm512_storeu_pd(to, _mm512_cvtps_pd(_mm256_castpd_ps(_mm512_castpd512_pd256(halves))));
    _mm512_storeu_pd(to + 8, _mm512_cvtps_pd(_mm256_castpd_ps(_mm512_extractf64x4_pd(halves, 1))));
}

/* All sixteen pairs at once: each step of the order of summation halves the registers. */
HSCM_INLINE TARGET void combine_f32(const lane_pairs *tile, double *real, double *imaginary) {
    __m512 v[8];
    EACH (i, 8) { /* rr + ii and ir - ri */
        const __m512 even = _mm512_shuffle_ps(tile[2 * i], tile[2 * i + 1], 0x88);
        const __m512 odd = _mm512_shuffle_ps(tile[2 * i], tile[2 * i + 1], 0xdd);
        v[i] = _mm512_mask_sub_ps(odd + even, 0xff00, odd, even);
    }
    EACH (i, 4) { /* 0 + 2 and 1 + 3 */
        v[i] = _mm512_shuffle_f32x4(v[2 * i], v[2 * i + 1], 0x88) +
               _mm512_shuffle_f32x4(v[2 * i], v[2 * i + 1], 0xdd);
    }
    EACH (i, 2) {
        v[i] = _mm512_shuffle_ps(v[2 * i], v[2 * i + 1], 0x88) +
               _mm512_shuffle_ps(v[2 * i], v[2 * i + 1], 0xdd);
    }
    const __m512i by_row =
        _mm512_setr_epi32(0, 1, 8, 9, 2, 3, 10, 11, 16, 17, 24, 25, 18, 19, 26, 27);
    const __m512i by_column =
        _mm512_setr_epi32(4, 6, 20, 22, 5, 7, 21, 23, 12, 14, 28, 30, 13, 15, 29, 31);
    store_doubles(real, _mm512_permutex2var_ps(v[0], by_row, v[1]));
    store_doubles(imaginary, _mm512_permutex2var_ps(v[0], by_column, v[1]));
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

HSCM_INLINE TARGET words fold(const words *v) {
    words halves[2];
    EACH (i, 2) {
        halves[i] = _mm512_add_epi32(_mm512_shuffle_i32x4(v[2 * i], v[2 * i + 1], 0x88),
                                     _mm512_shuffle_i32x4(v[2 * i], v[2 * i + 1], 0xdd));
    }
    return _mm512_add_epi32(_mm512_shuffle_i32x4(halves[0], halves[1], 0x88),
                            _mm512_shuffle_i32x4(halves[0], halves[1], 0xdd));
}

#include "tiles_f32.h"
#include "tiles_q15.h"

TARGET void hscm_avx512_f32(const hscm_chunk *chunk, double *sums) {
    tiles_f32(chunk, sums);
}

TARGET void hscm_avx512_q15(const hscm_chunk *chunk, int64_t *sums) {
    tiles_q15(chunk, sums);
}
#endif
