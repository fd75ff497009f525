/* The streaming correlator: checks a block, cuts it into chunks for a kernel, and takes means. */
#include "kernels/kernels.h"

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

static hscm_status check_shape(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams) {
    if (arithmetic != HSCM_Q15 && arithmetic != HSCM_F32) {
        return HSCM_ERROR_ARITHMETIC;
    }
    return hscm_check_sweep(chains, beams);
}

size_t hscm_correlator_size(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams) {
    if (check_shape(arithmetic, chains, beams) != HSCM_OK) {
        return 0;
    }
    return HSCM_CORRELATOR_SIZE(arithmetic, chains, beams);
}

hscm_status hscm_correlator_init(hscm_correlator *correlator, hscm_arithmetic arithmetic,
                                 uint32_t chains, uint32_t beams, void *memory, size_t size) {
    if (!correlator) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(check_shape(arithmetic, chains, beams));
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

static hscm_status check_correlator(const hscm_correlator *correlator, uint32_t arithmetic) {
    if (!correlator) {
        return HSCM_ERROR_NULL;
    }
    return correlator->arithmetic == arithmetic ? HSCM_OK : HSCM_ERROR_ARITHMETIC;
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
    if (beam >= correlator->beams) {
        return HSCM_ERROR_BEAM_INDEX;
    }
    /* A Q15 term is at most 2^31 in size, so an int64 holds 2^32 - 1 snapshots exactly. */
    if (snapshots > HSCM_MAX_SNAPSHOTS - correlator->snapshots[beam]) {
        return HSCM_ERROR_OVERFLOW;
    }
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

static uint32_t at_most(size_t count, uint32_t limit) {
    return count < limit ? (uint32_t)count : limit;
}

hscm_status hscm_accumulate_q15(hscm_correlator *correlator, uint32_t beam, const int16_t *samples,
                                size_t snapshots, size_t chain_stride, size_t snapshot_stride) {
    HSCM_TRY(check_correlator(correlator, HSCM_Q15));
    HSCM_TRY(check_block(correlator, beam, samples, snapshots, chain_stride, snapshot_stride));
    int64_t *sums = (int64_t *)correlator->sums + HSCM_VALUES(correlator->chains, beam);
    hscm_chunk chunk = first_chunk(correlator, snapshots, chain_stride, snapshot_stride);
    for (size_t done = 0; done < snapshots; done += chunk.snapshots) {
        chunk.samples = samples + 2 * done * snapshot_stride;
        chunk.snapshots = at_most(snapshots - done, HSCM_CHUNK_Q15);
        kernels_q15[correlator->backend](&chunk, sums);
    }
    correlator->snapshots[beam] += (uint32_t)snapshots;
    return HSCM_OK;
}

hscm_status hscm_accumulate_f32(hscm_correlator *correlator, uint32_t beam, const float *samples,
                                size_t snapshots, size_t chain_stride, size_t snapshot_stride) {
    HSCM_TRY(check_correlator(correlator, HSCM_F32));
    HSCM_TRY(check_block(correlator, beam, samples, snapshots, chain_stride, snapshot_stride));
    HSCM_TRY(hscm_check_rounding());
    const size_t values = HSCM_VALUES(correlator->chains, 1);
    double *sums = (double *)correlator->sums + beam * values;
    double *pending = (double *)correlator->sums + correlator->beams * values;
    memcpy(pending, sums, values * sizeof *sums);
    hscm_chunk chunk = first_chunk(correlator, snapshots, chain_stride, snapshot_stride);
    for (size_t done = 0; done < snapshots; done += chunk.snapshots) {
        chunk.samples = samples + 2 * done * snapshot_stride;
        chunk.snapshots = at_most(snapshots - done, HSCM_CHUNK_F32);
        kernels_f32[correlator->backend](&chunk, pending);
    }
    /* On the bits, since a comparison of doubles is a library call on a microcontroller. */
    for (size_t i = 0; i < values; i++) {
        uint64_t bits;
        memcpy(&bits, &pending[i], sizeof bits);
        if ((bits >> 52 & 0x7ff) == 0x7ff) {
            return HSCM_ERROR_NOT_FINITE;
        }
    }
    memcpy(sums, pending, values * sizeof *sums);
    correlator->snapshots[beam] += (uint32_t)snapshots;
    return HSCM_OK;
}

static hscm_status check_complete(const hscm_correlator *correlator, uint32_t arithmetic,
                                  const void *means) {
    HSCM_TRY(check_correlator(correlator, arithmetic));
    for (uint32_t beam = 0; beam < correlator->beams; beam++) {
        if (correlator->snapshots[beam] == 0) {
            return HSCM_ERROR_EMPTY_BEAM;
        }
    }
    return means ? HSCM_OK : HSCM_ERROR_NULL;
}

static int32_t bit_length(uint64_t value) {
    int32_t length = 0;
    for (; value; value >>= 1) {
        length++;
    }
    return length;
}

hscm_status hscm_means_q15(const hscm_correlator *correlator, int32_t *means, int32_t *exponent) {
    HSCM_TRY(check_complete(correlator, HSCM_Q15, exponent ? means : NULL));
    const size_t values = HSCM_VALUES(correlator->chains, 1);
    const int64_t *sums = correlator->sums;
    /* A mean is below 2^(bits of the sum - bits of the count + 1), and no entry is larger than
     * the largest on the diagonal. So a shifted sum stays below 2^61 and a mantissa below 2^30. */
    int32_t shift = 60;
    for (size_t beam = 0; beam < correlator->beams; beam++) {
        uint64_t bits = 0;
        for (size_t i = 0; i < values; i += correlator->chains + 1) {
            bits |= (uint64_t)sums[beam * values + i];
        }
        const int32_t room = 29 + bit_length(correlator->snapshots[beam]) - bit_length(bits);
        if (bits && room < shift) {
            shift = room;
        }
    }
    const int64_t scale = (int64_t)1 << (shift > 0 ? shift : 0);
    for (size_t beam = 0; beam < correlator->beams; beam++) {
        const uint64_t divisor = (uint64_t)correlator->snapshots[beam] << (shift < 0 ? -shift : 0);
        for (size_t i = beam * values; i < (beam + 1) * values; i++) {
            means[i] = hscm_divide_rounded(sums[i] * scale, divisor);
        }
    }
    *exponent = -30 - shift;
    return HSCM_OK;
}

hscm_status hscm_means_f32(const hscm_correlator *correlator, float *means) {
    HSCM_TRY(check_complete(correlator, HSCM_F32, means));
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
