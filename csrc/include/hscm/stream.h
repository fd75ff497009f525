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
typedef enum {
    HSCM_INTERLEAVED = 0, /* The chains of one snapshot lie together. */
    HSCM_PLANAR,          /* The snapshots of one chain lie together. */
    HSCM_POINTERS         /* Each chain has a buffer of its own. */
} hscm_sample_layout;

/* Flags of a format. With neither byte order, it is the processor's own. */
#define HSCM_SPLIT_IQ 1u       /* I and Q lie apart, as hscm_sample_layout shows. */
#define HSCM_Q_FIRST 2u        /* Q comes before I. */
#define HSCM_LITTLE_ENDIAN 4u  /* A value's lowest byte comes first. */
#define HSCM_BIG_ENDIAN 8u     /* A value's highest byte comes first. */
#define HSCM_OFFSET_BINARY 16u /* Code 0 is the most negative. This is for Q15 only. */
#define HSCM_REMOVE_DC 32u /* Each chain's mean in each beam is taken out of the correlations. */

/* How the samples of a block are stored. All zeros stand for interleaved int16_t or float with no
 * gaps, I before Q. */
typedef struct {
    uint32_t layout; /* The hscm_sample_layout of a block. */
    uint32_t flags;  /* Any of the flags of a format, such as HSCM_SPLIT_IQ, or 0. */
    /* The width of a Q15 code within its word; 0 means 16. The other bits may hold anything. A
     * code c stands for c / 2^(bits - 1), so full scale is 1. */
    uint32_t bits;
    uint32_t shift; /* The number of bits of a Q15 word that lie below its code. */
    /* The bytes from one snapshot to the next, or in HSCM_PLANAR from one row of snapshots to the
     * next. 0 means no gaps. */
    size_t stride;
} hscm_format;

/* A correlator with a sample format, as hscm_stream_init() sets it up. Read the fields freely;
 * write none. */
typedef struct {
    /* The correlator, for its `snapshots` and for hscm_select_backend(). */
    hscm_correlator correlator;
    hscm_format format; /* The format of the blocks that come next. */
    void *totals; /* The samples' sums, [beams][chains][2]: int64_t for Q15, double for F32. */
    void *buffer; /* This memory is the conversion's own. */
} hscm_stream;

/* The snapshots that are converted at a time. F32 needs a whole chunk of its order of summation,
 * and one more beam of totals, where a block waits until it is known to be finite. */
#define HSCM_STREAM_RUN_(arithmetic) ((arithmetic) == HSCM_F32 || sizeof(size_t) > 4 ? 256u : 64u)

/* The bytes of memory that hscm_stream_init() needs. */
#define HSCM_STREAM_SIZE(arithmetic, chains, beams)                                                \
    (HSCM_CORRELATOR_SIZE(arithmetic, chains, beams) + (size_t)16 * (chains) * (beams) +           \
     (size_t)4 * (chains)*HSCM_STREAM_RUN_(arithmetic) * ((arithmetic) == HSCM_F32 ? 2 : 1) +      \
     ((arithmetic) == HSCM_F32 ? (size_t)16 * (chains) : 0))

/* Returns the bytes of HSCM_STREAM_SIZE, or 0 if an argument is not valid. */
size_t hscm_stream_size(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams);

/* Starts an empty sweep in `memory`. The format is copied; NULL stands for all zeros. */
hscm_status hscm_stream_init(hscm_stream *stream, hscm_arithmetic arithmetic, uint32_t chains,
                             uint32_t beams, const hscm_format *format, void *memory, size_t size);

/* Describes the blocks that follow. HSCM_REMOVE_DC must stay as it was set up. */
hscm_status hscm_stream_set_format(hscm_stream *stream, const hscm_format *format);

/* Empties every beam, for the next sweep. */
hscm_status hscm_stream_reset(hscm_stream *stream);

/* Adds a Q15 block of `snapshots` to a beam, without its first `skip`, which may be all or more. On
 * an error the stream stays as it was. Values need only the alignment of their type.
 *
 * It touches nothing but the stream, its memory and the block, and never waits. So an interrupt
 * may call it on a stream that the interrupted code is not using. It does no float
 * arithmetic, but NEON and Helium use the FPU's registers, which the handler must save. A Cortex-M
 * does that by itself. */
hscm_status hscm_stream_add_q15(hscm_stream *stream, uint32_t beam, const void *block,
                                size_t snapshots, size_t skip);

/* Adds a float block to a beam, as hscm_stream_add_q15() does a Q15 one. An interrupt that calls it
 * must save the FPU's registers. */
hscm_status hscm_stream_add_f32(hscm_stream *stream, uint32_t beam, const void *block,
                                size_t snapshots, size_t skip);

/* Writes the packed means as hscm_means_q15() does. With HSCM_REMOVE_DC they are those of (x_a -
 * m_a) conj(x_b - m_b), where m is a chain's mean in that beam. That is exact up to the mantissa's
 * one rounding, however large the offset. */
hscm_status hscm_stream_means_q15(const hscm_stream *stream, int32_t *means, int32_t *exponent);

/* Writes the packed means as hscm_means_f32() does. With HSCM_REMOVE_DC, each chain's mean in each
 * beam is taken out. */
hscm_status hscm_stream_means_f32(const hscm_stream *stream, float *means);

#ifdef __cplusplus
}
#endif
#endif
