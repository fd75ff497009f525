/* DC removal: the totals of the samples, and the means of what is left without each chain's mean.
 *
 * Over K snapshots with totals t, the sum of (x_a - t_a / K) conj(x_b - t_b / K) is the plain sum
 * less t_a conj(t_b) / K. So the samples are read once, and the kernels do not change.
 */
#include "stream_shared.h"

HSCM_INLINE void total_words(const int16_t *x, size_t step, size_t count, int64_t *totals) {
    int32_t re = 0;
    int32_t im = 0;
    for (size_t k = 0; k < count; k++) {
        re += x[k * step];
        im += x[k * step + 1];
    }
    totals[0] += re;
    totals[1] += im;
}

void hscm_add_totals_q15(const hscm_chunk *chunk, int64_t *totals) {
    for (size_t chain = 0; chain < chunk->chains; chain++) {
        const int16_t *x = (const int16_t *)chunk->samples + 2 * chain * chunk->chain_stride;
        if (chunk->snapshot_stride == 1) {
            total_words(x, 2, chunk->snapshots, totals + 2 * chain);
        } else {
            total_words(x, 2 * chunk->snapshot_stride, chunk->snapshots, totals + 2 * chain);
        }
    }
}

/* In the lanes and the order that the kernels keep. */
void hscm_add_totals_f32(const hscm_chunk *chunk, double *totals) {
    const size_t step = 2 * chunk->snapshot_stride;
    for (size_t chain = 0; chain < chunk->chains; chain++) {
        const float *x = (const float *)chunk->samples + 2 * chain * chunk->chain_stride;
        float lanes[HSCM_LANES][2] = {{0}};
        size_t k = 0;
        for (; k + HSCM_LANES <= chunk->snapshots; k += HSCM_LANES) {
            EACH (lane, HSCM_LANES) {
                lanes[lane][0] += x[(k + lane) * step];
                lanes[lane][1] += x[(k + lane) * step + 1];
            }
        }
        EACH (lane, HSCM_LANES - 1) {
            if (k + lane < chunk->snapshots) {
                lanes[lane][0] += x[(k + lane) * step];
                lanes[lane][1] += x[(k + lane) * step + 1];
            }
        }
        EACH (part, 2) {
            totals[2 * chain + part] +=
                (double)((lanes[0][part] + lanes[2][part]) + (lanes[1][part] + lanes[3][part]));
        }
    }
}

/* A total as K * mean + rest, with the mean rounded to a whole code. So the mean is at most 2^15
 * in size, and the rest is below 2^31. Index 0 is the real part. */
typedef struct {
    int32_t mean[2];
    int32_t rest[2];
} chain_offset;

static void split_totals(const hscm_stream *stream, size_t beam, size_t chain,
                         chain_offset *offset) {
    const int64_t *totals =
        (const int64_t *)stream->totals + 2 * (beam * stream->correlator.chains + chain);
    const uint32_t count = stream->correlator.snapshots[beam];
    for (size_t part = 0; part < 2; part++) {
        offset->mean[part] = hscm_divide_rounded(totals[part], count);
        offset->rest[part] = (int32_t)(totals[part] - (int64_t)offset->mean[part] * count);
    }
}

/* The real or the imaginary part of x conj(y). */
static int64_t product_part(const int32_t *x, const int32_t *y, bool imaginary) {
    return imaginary ? (int64_t)x[1] * y[0] - (int64_t)x[0] * y[1]
                     : (int64_t)x[0] * y[0] + (int64_t)x[1] * y[1];
}

/* A size of whole + fraction / K, with the fraction below K, and a sign. */
typedef struct {
    uint64_t whole;
    uint64_t fraction;
    bool negative;
} centred_sum;

/* t_a conj(t_b) / K would take 96 bits. With t = K m + r it is
 * K m_a conj(m_b) + m_a conj(r_b) + r_a conj(m_b) + r_a conj(r_b) / K, and each term fits 64. */
static centred_sum centre_sum(int64_t sum, const chain_offset *a, const chain_offset *b,
                              bool imaginary, uint32_t count) {
    const int64_t rests = product_part(a->rest, b->rest, imaginary);
    int64_t taken = rests / count;
    int64_t fraction = taken * count - rests;
    if (fraction < 0) {
        fraction += count;
        taken++;
    }
    taken += product_part(a->mean, b->rest, imaginary) + product_part(a->rest, b->mean, imaginary);
    /* Unsigned, since a step may wrap on the way to a result that is below 2^63 in size. */
    const uint64_t whole = (uint64_t)sum - (uint64_t)taken -
                           (uint64_t)product_part(a->mean, b->mean, imaginary) * count;
    if (whole >> 63 == 0) {
        return (centred_sum){whole, (uint64_t)fraction, false};
    }
    return fraction ? (centred_sum){~whole, count - (uint64_t)fraction, true}
                    : (centred_sum){0 - whole, 0, true};
}

/* The sum times 2^shift / K, to nearest with ties away from zero. */
static int32_t centred_mantissa(centred_sum sum, int32_t shift, uint32_t count) {
    /* Long division brings down one bit more than is kept, which is all that rounding needs. */
    for (int32_t left = (shift > 0 ? shift : 0) + 1; left > 0; left -= 32) {
        const int32_t bits = left < 32 ? left : 32;
        const uint64_t scaled = sum.fraction << bits;
        const uint64_t digits = scaled / count;
        sum.whole = (sum.whole << bits) + digits;
        sum.fraction = scaled - digits * count;
    }
    const uint64_t divisor = (uint64_t)count << (shift < 0 ? -shift : 0);
    const int32_t size = (int32_t)((sum.whole + divisor) / (2 * divisor));
    return sum.negative ? -size : size;
}

static int32_t centred_shift(const hscm_stream *stream) {
    const size_t chains = stream->correlator.chains;
    int32_t shift = HSCM_MOST_SHIFT;
    for (size_t beam = 0; beam < stream->correlator.beams; beam++) {
        const int64_t *sums = (const int64_t *)stream->correlator.sums + HSCM_VALUES(chains, beam);
        const uint32_t count = stream->correlator.snapshots[beam];
        uint64_t bits = 0;
        uint64_t fractions = 0; /* a power that is not zero is at least 1/2 */
        for (size_t a = 0; a < chains; a++) {
            chain_offset offset;
            split_totals(stream, beam, a, &offset);
            const centred_sum power =
                centre_sum(sums[a * chains + a], &offset, &offset, false, count);
            bits |= power.whole;
            fractions |= power.fraction;
        }
        const int32_t room = hscm_mantissa_room(bits, count);
        if ((bits || fractions) && room < shift) {
            shift = room;
        }
    }
    return shift;
}

hscm_status hscm_stream_means_q15(const hscm_stream *stream, int32_t *means, int32_t *exponent) {
    if (!stream || !(stream->format.flags & HSCM_REMOVE_DC)) {
        return hscm_means_q15(stream ? &stream->correlator : NULL, means, exponent);
    }
    HSCM_TRY(hscm_check_complete(&stream->correlator, HSCM_Q15, exponent ? means : NULL));
    const size_t chains = stream->correlator.chains;
    const int64_t *sums = stream->correlator.sums;
    const int32_t shift = centred_shift(stream);
    for (size_t beam = 0; beam < stream->correlator.beams; beam++) {
        const uint32_t count = stream->correlator.snapshots[beam];
        for (size_t a = 0; a < chains; a++) {
            chain_offset x;
            split_totals(stream, beam, a, &x);
            for (size_t b = 0; b <= a; b++) {
                chain_offset y;
                split_totals(stream, beam, b, &y);
                const size_t re = HSCM_VALUES(chains, beam) + a * chains + b;
                const size_t im = HSCM_VALUES(chains, beam) + b * chains + a;
                means[re] =
                    centred_mantissa(centre_sum(sums[re], &x, &y, false, count), shift, count);
                if (b < a) {
                    means[im] =
                        centred_mantissa(centre_sum(sums[im], &x, &y, true, count), shift, count);
                }
            }
        }
    }
    *exponent = -30 - shift;
    return HSCM_OK;
}

hscm_status hscm_stream_means_f32(const hscm_stream *stream, float *means) {
    if (!stream || !(stream->format.flags & HSCM_REMOVE_DC)) {
        return hscm_means_f32(stream ? &stream->correlator : NULL, means);
    }
    HSCM_TRY(hscm_check_complete(&stream->correlator, HSCM_F32, means));
    HSCM_TRY(hscm_check_rounding());
    const size_t chains = stream->correlator.chains;
    const double *sums = stream->correlator.sums;
    for (size_t beam = 0; beam < stream->correlator.beams; beam++) {
        const double *totals = (const double *)stream->totals + 2 * chains * beam;
        const double count = stream->correlator.snapshots[beam];
        for (size_t a = 0; a < chains; a++) {
            const double mean[2] = {totals[2 * a] / count, totals[2 * a + 1] / count};
            for (size_t b = 0; b <= a; b++) {
                const double *y = totals + 2 * b;
                const size_t re = HSCM_VALUES(chains, beam) + a * chains + b;
                const size_t im = HSCM_VALUES(chains, beam) + b * chains + a;
                const double real = (sums[re] - (mean[0] * y[0] + mean[1] * y[1])) / count;
                if (b < a) {
                    means[re] = (float)real;
                    means[im] = (float)((sums[im] - (mean[1] * y[0] - mean[0] * y[1])) / count);
                } else {
                    /* Rounding can take a constant chain's power below zero. */
                    means[re] = real > 0 ? (float)real : 0;
                }
            }
        }
    }
    return HSCM_OK;
}
