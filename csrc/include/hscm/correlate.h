/* Stage 1: correlate the chains, beam by beam.
 *
 * A beam's Hermitian matrix P[a][b] = x_a conj(x_b) is packed into chains * chains real values:
 * for a >= b, Re P[a][b] is at [a * chains + b]; for a > b, Im P[a][b] is at [b * chains + a].
 */
#ifndef HSCM_CORRELATE_H
#define HSCM_CORRELATE_H

#include "hscm/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The number format of the samples. */
typedef enum {
    HSCM_Q15 = 1, /* Samples are int16_t, and their sums are exact. */
    HSCM_F32 = 2  /* Samples are float. */
} hscm_arithmetic;

/* The sums of a sweep's products, as hscm_correlator_init() sets them up. Read the fields freely;
 * write none. */
typedef struct {
    void *sums; /* The packed sums, [beams][chains * chains]: int64_t for Q15, double for F32. */
    uint32_t *snapshots; /* The number of snapshots in each beam. */
    void *scratch;       /* This memory is the kernels' own. */
    uint32_t chains;     /* The number of chains. */
    uint32_t beams;      /* The number of beams in a sweep. */
    uint32_t arithmetic; /* The hscm_arithmetic of the samples. */
    uint32_t backend;    /* The back end in use, as an index for hscm_backend_name(). */
} hscm_correlator;

/* The number of packed values in a sweep. */
#define HSCM_VALUES(chains, beams) ((size_t)(beams) * (chains) * (chains))

#ifdef __x86_64__ /* The x86 kernels copy an interleaved chunk into planes. */
#define HSCM_SCRATCH_(chains) ((size_t)(chains)*2112 + 64)
#else
#define HSCM_SCRATCH_(chains) 0
#endif

/* The bytes of memory that hscm_correlator_init() needs. */
#define HSCM_CORRELATOR_SIZE(arithmetic, chains, beams)                                            \
    (8 * HSCM_VALUES(chains, (beams) + ((arithmetic) == HSCM_F32)) +                               \
     8 * (((size_t)(beams) + 1) / 2) + HSCM_SCRATCH_(chains))

/* Returns the bytes of HSCM_CORRELATOR_SIZE, or 0 if an argument is not valid. */
size_t hscm_correlator_size(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams);

/* Starts an empty sweep in `memory`, on the fastest back end that this processor runs. */
hscm_status hscm_correlator_init(hscm_correlator *correlator, hscm_arithmetic arithmetic,
                                 uint32_t chains, uint32_t beams, void *memory, size_t size);

/* Empties every beam, for the next sweep. */
hscm_status hscm_correlator_reset(hscm_correlator *correlator);

/* Lists the back ends that this processor runs, from "portable" at 0 to the fastest, then NULL.
 * All give the same bits. */
const char *hscm_backend_name(uint32_t index);

/* Makes a correlator use the back end of that name, one of those that hscm_backend_name() lists. */
hscm_status hscm_select_backend(hscm_correlator *correlator, const char *name);

/* Adds a Q15 block of any length to a beam. On an error the correlator stays as it was.
 *
 * Chain n's snapshot k is complex sample n * chain_stride + k * snapshot_stride. Planar buffers
 * have strides (snapshots, 1) and interleaved ones (1, chains); chains may not overlap. `samples`
 * needs only the alignment of its type, and nothing outside the block is read.
 *
 * A sample s stands for s / 32768. The sums are exact for every input, in units of 2^-30. A
 * block that would take a beam past HSCM_MAX_SNAPSHOTS is refused, so they cannot overflow. */
hscm_status hscm_accumulate_q15(hscm_correlator *correlator, uint32_t beam, const int16_t *samples,
                                size_t snapshots, size_t chain_stride, size_t snapshot_stride);

/* Adds a float block to a beam, with the strides of hscm_accumulate_q15(). The sums are taken in
 * one defined order (docs/c-api.md) and kept in double. A block is refused if it holds NaN or
 * infinity, or if its products overflow float, and the correlator then stays as it was. */
hscm_status hscm_accumulate_f32(hscm_correlator *correlator, uint32_t beam, const float *samples,
                                size_t snapshots, size_t chain_stride, size_t snapshot_stride);

/* Writes the HSCM_VALUES() packed means of a Q15 sweep, in which every beam needs a snapshot. They
 * are in block floating point: a value is means[i] * 2^exponent, rounded to nearest with ties away
 * from zero. Unless all are zero, the largest mantissa is between 2^28 and 2^30 in size. */
hscm_status hscm_means_q15(const hscm_correlator *correlator, int32_t *means, int32_t *exponent);

/* Writes the HSCM_VALUES() packed means of a float sweep, in which every beam needs a snapshot. */
hscm_status hscm_means_f32(const hscm_correlator *correlator, float *means);

/* Writes values[i] = mantissas[i] * 2^exponent, for an exponent from -126 to 96. This takes Q15
 * results on to the stages that work in floating point. */
hscm_status hscm_to_float(const int32_t *mantissas, int32_t exponent, size_t count, float *values);

#ifdef __cplusplus
}
#endif
#endif
