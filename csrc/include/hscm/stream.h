/* Stage 1 for samples as a converter delivers them: a correlator that knows their format.
 *
 * Every format gives the bits that correlate.h gives for a converted copy of the block. A program
 * that calls nothing here links none of it.
 */
#ifndef HSCM_STREAM_H
#define HSCM_STREAM_H

#include "hscm/correlate.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Where a block's values lie. A value is I or Q: a 16-bit word for Q15, a float for F32.
 *
 *                      I and Q together              with HSCM_SPLIT_IQ
 *   HSCM_INTERLEAVED   [snapshots][chains][2]        [snapshots][2][chains]
 *   HSCM_PLANAR        [chains][snapshots][2]        [chains][2][snapshots]
 *   HSCM_POINTERS      [chains] -> [snapshots][2]    [chains][2] -> [snapshots]
 *
 * With HSCM_POINTERS, a block is an array of `const void *`. */
typedef enum { HSCM_INTERLEAVED = 0, HSCM_PLANAR, HSCM_POINTERS } hscm_sample_layout;

/* Flags of a format. With neither byte order, it is the processor's own. */
#define HSCM_SPLIT_IQ 1u       /* I and Q lie apart, as hscm_sample_layout shows. */
#define HSCM_Q_FIRST 2u        /* Q comes before I. */
#define HSCM_LITTLE_ENDIAN 4u  /* A value's lowest byte comes first. */
#define HSCM_BIG_ENDIAN 8u     /* A value's highest byte comes first. */
#define HSCM_OFFSET_BINARY 16u /* Code 0 is the most negative. This is for Q15 only. */
#define HSCM_REMOVE_DC 32u /* Each chain's mean in each beam is taken out of the correlations. */

/* All zeros: interleaved int16_t or float with no gaps, I before Q. */
typedef struct {
    uint32_t layout; /* This is an hscm_sample_layout. */
    uint32_t flags;
    /* Q15 only. A code is `bits` bits of its word (0 means 16), above the lowest `shift`. The
     * other bits may hold anything. A code c stands for c / 2^(bits - 1), so full scale is 1. */
    uint32_t bits;
    uint32_t shift;
    /* Bytes from one snapshot to the next, or in HSCM_PLANAR from one row of snapshots to the
     * next. 0 means no gaps. */
    size_t stride;
} hscm_format;

/* Set up by hscm_stream_init(). Read the fields freely; write none. */
typedef struct {
    hscm_correlator correlator; /* Its `snapshots` and hscm_select_backend() serve as usual. */
    hscm_format format;
    void *totals; /* The samples' sums, [beams][chains][2]: int64_t for Q15, double for F32. */
    void *buffer;
} hscm_stream;

/* The snapshots that are converted at a time. F32 needs a whole chunk of its order of summation. */
#define HSCM_STREAM_RUN_(arithmetic) ((arithmetic) == HSCM_F32 || sizeof(size_t) > 4 ? 256u : 64u)

/* F32 has one more beam of totals, where a block waits until it is known to be finite. */
#define HSCM_STREAM_SIZE(arithmetic, chains, beams)                                                \
    (HSCM_CORRELATOR_SIZE(arithmetic, chains, beams) + (size_t)16 * (chains) * (beams) +           \
     (size_t)4 * (chains)*HSCM_STREAM_RUN_(arithmetic) * ((arithmetic) == HSCM_F32 ? 2 : 1) +      \
     ((arithmetic) == HSCM_F32 ? (size_t)16 * (chains) : 0))

size_t hscm_stream_size(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams);

/* Starts an empty sweep in `memory`. The format is copied; NULL stands for all zeros. */
hscm_status hscm_stream_init(hscm_stream *stream, hscm_arithmetic arithmetic, uint32_t chains,
                             uint32_t beams, const hscm_format *format, void *memory, size_t size);

/* Describes the blocks that follow. HSCM_REMOVE_DC must stay as it was set up. */
hscm_status hscm_stream_set_format(hscm_stream *stream, const hscm_format *format);

/* Empties every beam, for the next sweep. */
hscm_status hscm_stream_reset(hscm_stream *stream);

/* Adds a block of `snapshots` to a beam, without its first `skip`, which may be all or more. On an
 * error the stream stays as it was. Values need only the alignment of their type.
 *
 * These touch nothing but the stream, its memory and the block, and never wait. So an interrupt
 * may call them on a stream that the interrupted code is not using. Q15 does no float
 * arithmetic, but NEON and Helium use the FPU's registers, which the handler must save. A Cortex-M
 * does that by itself. */
hscm_status hscm_stream_add_q15(hscm_stream *stream, uint32_t beam, const void *block,
                                size_t snapshots, size_t skip);
hscm_status hscm_stream_add_f32(hscm_stream *stream, uint32_t beam, const void *block,
                                size_t snapshots, size_t skip);

/* As hscm_means_q15() and hscm_means_f32(). With HSCM_REMOVE_DC they give the mean of
 * (x_a - m_a) conj(x_b - m_b), where m is a chain's mean in that beam. In Q15 that is exact up to
 * the mantissa's one rounding, however large the offset. */
hscm_status hscm_stream_means_q15(const hscm_stream *stream, int32_t *means, int32_t *exponent);
hscm_status hscm_stream_means_f32(const hscm_stream *stream, float *means);

#ifdef __cplusplus
}
#endif
#endif
