/* The streaming correlator: checks a block, cuts it into chunks for a kernel, and takes means. */
#include "correlate_shared.h"

#include <string.h>

/* One table for each arithmetic, so that a Q15 program links no floating point. */
#define NAME(name, runs) #name,
#define RUNS(name, runs) (runs),
#define KERNEL_Q15(name, runs) hscm_##name##_q15,
#define KERNEL_F32(name, runs) hscm_##name##_f32,
static const char *const backend_names[] = {HSCM_BACKENDS(NAME)};
static hscm_kernel_q15 *const kernels_q15[] = {HSCM_BACKENDS(KERNEL_Q15)};
static hscm_kernel_f32 *const kernels_f32[] = {HSCM_BACKENDS(KERNEL_F32)};

const char *hscm_backend_name(uint32_t index) {
    const bool runs[] = {HSCM_BACKENDS(RUNS)};
    return index < sizeof runs / sizeof *runs && runs[index] ? backend_names[index] : NULL;
}

hscm_status hscm_select_backend(hscm_correlator *correlator, const char *name) {
    if (!correlator || !name) {
        return HSCM_ERROR_NULL;
    }
    for (uint32_t index = 0; hscm_backend_name(index); index++) {
        if (strcmp(name, backend_names[index]) == 0) {
            correlator->backend = index;
            return HSCM_OK;
        }
    }
    return HSCM_ERROR_BACKEND;
}

size_t hscm_correlator_size(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams) {
    if (hscm_check_correlator_shape(arithmetic, chains, beams) != HSCM_OK) {
        return 0;
    }
    return HSCM_CORRELATOR_SIZE(arithmetic, chains, beams);
}

hscm_status hscm_correlator_init(hscm_correlator *correlator, hscm_arithmetic arithmetic,
                                 uint32_t chains, uint32_t beams, void *memory, size_t size) {
    if (!correlator) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_correlator_shape(arithmetic, chains, beams));
    HSCM_TRY(hscm_check_memory(memory, size, HSCM_CORRELATOR_SIZE(arithmetic, chains, beams)));
    /* F32 has one more beam of sums, where a block waits until it is known to be finite. */
    uint64_t *counts = (uint64_t *)memory + HSCM_VALUES(chains, beams + (arithmetic == HSCM_F32));
    uint32_t fastest = 0;
    while (hscm_backend_name(fastest + 1)) {
        fastest++;
    }
    *correlator = (hscm_correlator){
        memory, (uint32_t *)counts, counts + (beams + 1) / 2, chains, beams, arithmetic, fastest};
    return hscm_correlator_reset(correlator);
}

hscm_status hscm_correlator_reset(hscm_correlator *correlator) {
    if (!correlator || !correlator->sums) {
        return HSCM_ERROR_NULL;
    }
    memset(correlator->sums, 0, 8 * HSCM_VALUES(correlator->chains, correlator->beams));
    memset(correlator->snapshots, 0, correlator->beams * sizeof(uint32_t));
    return HSCM_OK;
}

static bool stride_fits(size_t stride, size_t count) {
    return count <= 1 || (stride > 0 && stride <= SIZE_MAX / 16 / (count - 1));
}

static hscm_status check_block(const hscm_correlator *correlator, uint32_t beam,
                               const void *samples, size_t snapshots, size_t chain_stride,
                               size_t snapshot_stride) {
    if (!samples && snapshots > 0) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_room(correlator, beam, snapshots));
    const bool fits =
        stride_fits(chain_stride, correlator->chains) && stride_fits(snapshot_stride, snapshots);
    /* Swapped strides make the chains overlap. */
    const bool apart = correlator->chains == 1 || snapshots == 1 ||
                       chain_stride > (snapshots - 1) * snapshot_stride ||
                       snapshot_stride > (correlator->chains - 1) * chain_stride;
    return (fits && apart) || snapshots == 0 ? HSCM_OK : HSCM_ERROR_STRIDE;
}

static hscm_chunk first_chunk(const hscm_correlator *correlator, size_t snapshots,
                              size_t chain_stride, size_t snapshot_stride) {
    /* A stride that is never taken may be anything; the kernels get a plain one. */
    return (hscm_chunk){.chain_stride = correlator->chains > 1 ? chain_stride : 1,
                        .snapshot_stride = snapshots > 1 ? snapshot_stride : 1,
                        .chains = correlator->chains,
                        .scratch = correlator->scratch};
}

hscm_status hscm_accumulate_q15(hscm_correlator *correlator, uint32_t beam, const int16_t *samples,
                                size_t snapshots, size_t chain_stride, size_t snapshot_stride) {
    HSCM_TRY(hscm_check_correlator(correlator, HSCM_Q15));
    HSCM_TRY(check_block(correlator, beam, samples, snapshots, chain_stride, snapshot_stride));
    int64_t *sums = (int64_t *)correlator->sums + HSCM_VALUES(correlator->chains, beam);
    hscm_chunk chunk = first_chunk(correlator, snapshots, chain_stride, snapshot_stride);
    for (size_t done = 0; done < snapshots; done += chunk.snapshots) {
        chunk.samples = samples + 2 * done * snapshot_stride;
        chunk.snapshots = hscm_at_most(snapshots - done, HSCM_CHUNK_Q15);
        kernels_q15[correlator->backend](&chunk, sums);
    }
    correlator->snapshots[beam] += (uint32_t)snapshots;
    return HSCM_OK;
}

static double *beam_sums_f32(const hscm_correlator *correlator, uint32_t beam) {
    return (double *)correlator->sums + HSCM_VALUES(correlator->chains, beam);
}

hscm_status hscm_begin_block_f32(const hscm_correlator *correlator, uint32_t beam) {
    memcpy(beam_sums_f32(correlator, correlator->beams), beam_sums_f32(correlator, beam),
           HSCM_VALUES(correlator->chains, 1) * sizeof(double));
    return hscm_check_rounding();
}

void hscm_sum_chunk_f32(const hscm_correlator *correlator, hscm_chunk chunk) {
    chunk.scratch = correlator->scratch;
    kernels_f32[correlator->backend](&chunk, beam_sums_f32(correlator, correlator->beams));
}

hscm_status hscm_end_block_f32(hscm_correlator *correlator, uint32_t beam, size_t snapshots) {
    const size_t values = HSCM_VALUES(correlator->chains, 1);
    const double *pending = beam_sums_f32(correlator, correlator->beams);
    /* On the bits, since a comparison of doubles is a library call on a microcontroller. Only an
     * exponent of all ones carries into the sign. */
    uint64_t carries = 0;
    for (size_t i = 0; i < values; i++) {
        uint64_t bits;
        memcpy(&bits, &pending[i], sizeof bits);
        carries |= (bits & (uint64_t)0x7ff << 52) + ((uint64_t)1 << 52);
    }
    if (carries >> 63) {
        return HSCM_ERROR_NOT_FINITE;
    }
    memcpy(beam_sums_f32(correlator, beam), pending, values * sizeof *pending);
    correlator->snapshots[beam] += (uint32_t)snapshots;
    return HSCM_OK;
}

hscm_status hscm_accumulate_f32(hscm_correlator *correlator, uint32_t beam, const float *samples,
                                size_t snapshots, size_t chain_stride, size_t snapshot_stride) {
    HSCM_TRY(hscm_check_correlator(correlator, HSCM_F32));
    HSCM_TRY(check_block(correlator, beam, samples, snapshots, chain_stride, snapshot_stride));
    HSCM_TRY(hscm_begin_block_f32(correlator, beam));
    hscm_chunk chunk = first_chunk(correlator, snapshots, chain_stride, snapshot_stride);
    for (size_t done = 0; done < snapshots; done += chunk.snapshots) {
        chunk.samples = samples + 2 * done * snapshot_stride;
        chunk.snapshots = hscm_at_most(snapshots - done, HSCM_CHUNK_F32);
        hscm_sum_chunk_f32(correlator, chunk);
    }
    return hscm_end_block_f32(correlator, beam, snapshots);
}

/* The upper 64 bits of a product. */
static uint64_t high_product(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)(__extension__(unsigned __int128) a * b >> 64);
#else
    const uint64_t low = (a & UINT32_MAX) * (b & UINT32_MAX);
    const uint64_t middle = (a >> 32) * (b & UINT32_MAX) + (low >> 32);
    const uint64_t other = (a & UINT32_MAX) * (b >> 32) + (middle & UINT32_MAX);
    return (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32);
#endif
}

/* As hscm_divide_rounded(), given UINT64_MAX / divisor: a 64-bit division is slow on most cores. By
 * that reciprocal, the quotient is right or one too small. */
static int32_t divide_by_reciprocal(int64_t numerator, uint64_t divisor, uint64_t reciprocal) {
    const uint64_t dividend = hscm_magnitude(numerator) + divisor / 2;
    const uint64_t estimate = high_product(dividend, reciprocal);
    const int32_t size = (int32_t)estimate + (dividend - estimate * divisor >= divisor);
    return numerator < 0 ? -size : size;
}

hscm_status hscm_means_q15(const hscm_correlator *correlator, int32_t *means, int32_t *exponent) {
    HSCM_TRY(hscm_check_complete(correlator, HSCM_Q15, exponent ? means : NULL));
    const size_t values = HSCM_VALUES(correlator->chains, 1);
    const int64_t *sums = correlator->sums;
    int32_t shift = HSCM_MOST_SHIFT;
    for (size_t beam = 0; beam < correlator->beams; beam++) {
        uint64_t bits = 0;
        for (size_t i = 0; i < values; i += correlator->chains + 1) {
            bits |= (uint64_t)sums[beam * values + i];
        }
        const int32_t room = hscm_mantissa_room(bits, correlator->snapshots[beam]);
        if (bits && room < shift) {
            shift = room;
        }
    }
    const int64_t scale = (int64_t)1 << (shift > 0 ? shift : 0);
    for (size_t beam = 0; beam < correlator->beams; beam++) {
        const uint64_t divisor = (uint64_t)correlator->snapshots[beam] << (shift < 0 ? -shift : 0);
        /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): no beam is empty */
        const uint64_t reciprocal = UINT64_MAX / divisor;
        for (size_t i = beam * values; i < (beam + 1) * values; i++) {
            means[i] = divide_by_reciprocal(sums[i] * scale, divisor, reciprocal);
        }
    }
    *exponent = -30 - shift;
    return HSCM_OK;
}

hscm_status hscm_means_f32(const hscm_correlator *correlator, float *means) {
    HSCM_TRY(hscm_check_complete(correlator, HSCM_F32, means));
    const size_t values = HSCM_VALUES(correlator->chains, 1);
    const double *sums = correlator->sums;
    for (size_t beam = 0; beam < correlator->beams; beam++) {
        for (size_t i = beam * values; i < (beam + 1) * values; i++) {
            means[i] = (float)(sums[i] / correlator->snapshots[beam]);
        }
    }
    return HSCM_OK;
}

hscm_status hscm_to_float(const int32_t *mantissas, int32_t exponent, size_t count, float *values) {
    if (!mantissas || !values) {
        return HSCM_ERROR_NULL;
    }
    if (exponent < -126 || exponent > 96) {
        return HSCM_ERROR_OVERFLOW;
    }
    const uint32_t bits = (uint32_t)(exponent + 127) << 23;
    float scale;
    memcpy(&scale, &bits, sizeof scale);
    for (size_t i = 0; i < count; i++) {
        values[i] = (float)mantissas[i] * scale;
    }
    return HSCM_OK;
}
