/* Sample formats: checks one, finds the values of a block, and converts them for the kernels. */
#include "stream_shared.h"

#define FORMAT_FLAGS                                                                               \
    (HSCM_SPLIT_IQ | HSCM_Q_FIRST | HSCM_LITTLE_ENDIAN | HSCM_BIG_ENDIAN | HSCM_OFFSET_BINARY |    \
     HSCM_REMOVE_DC)

static size_t value_width(uint32_t arithmetic) {
    return arithmetic == HSCM_Q15 ? sizeof(int16_t) : sizeof(float);
}

static uint32_t code_bits(const hscm_format *format) {
    return format->bits ? format->bits : 16;
}

static bool is_byte_swapped(const hscm_format *format) {
    const uint16_t one = 1;
    return format->flags & (*(const unsigned char *)&one ? HSCM_BIG_ENDIAN : HSCM_LITTLE_ENDIAN);
}

/* The bytes from snapshot to snapshot where there are no gaps. */
static size_t packed_step(const hscm_format *format, size_t width, size_t chains) {
    if (format->layout == HSCM_INTERLEAVED) {
        return 2 * width * chains;
    }
    return format->flags & HSCM_SPLIT_IQ ? width : 2 * width;
}

hscm_status hscm_check_format(const hscm_format *format, uint32_t arithmetic, uint32_t chains) {
    const uint32_t both_orders = HSCM_LITTLE_ENDIAN | HSCM_BIG_ENDIAN;
    const bool known = format->layout <= HSCM_POINTERS && !(format->flags & ~FORMAT_FLAGS) &&
                       (format->flags & both_orders) != both_orders;
    const bool coded = format->bits || format->shift || (format->flags & HSCM_OFFSET_BINARY);
    const bool fits = format->bits <= 16 && format->shift <= 16 - code_bits(format);
    if (!known || (arithmetic == HSCM_Q15 ? !fits : coded)) {
        return HSCM_ERROR_FORMAT;
    }
    const size_t width = value_width(arithmetic);
    const bool apart =
        format->stride % width == 0 &&
        (format->stride == 0 || format->stride >= packed_step(format, width, chains));
    return apart ? HSCM_OK : HSCM_ERROR_STRIDE;
}

/* `part` is 0 for the value that comes first, which may be Q. */
static const char *row_start(const hscm_raw_block *raw, size_t chain, size_t part) {
    if (raw->format->layout != HSCM_POINTERS) {
        return (const char *)raw->start + chain * raw->chain_gap + part * raw->part_gap;
    }
    const void *const *pointers = raw->start;
    return raw->format->flags & HSCM_SPLIT_IQ ? pointers[2 * chain + part]
                                              : (const char *)pointers[chain] + part * raw->width;
}

static hscm_status check_values(const void *values, size_t width) {
    if (!values) {
        return HSCM_ERROR_NULL;
    }
    return (uintptr_t)values & (width - 1) ? HSCM_ERROR_ALIGNMENT : HSCM_OK;
}

hscm_status hscm_open_block(hscm_raw_block *raw, const hscm_stream *stream, const void *block,
                            size_t snapshots) {
    const hscm_format *format = &stream->format;
    const uint32_t chains = stream->correlator.chains;
    const size_t width = value_width(stream->correlator.arithmetic);
    const bool split = format->flags & HSCM_SPLIT_IQ;
    const bool planar = format->layout == HSCM_PLANAR;
    const size_t rows = split ? 2 * (size_t)chains : chains;
    const size_t step =
        format->stride && !planar ? format->stride : packed_step(format, width, chains);
    /* No address may wrap, and the correlator must take the strides. */
    const size_t longest_row = SIZE_MAX / 4 / (planar ? rows : 1);
    if (snapshots > longest_row / step) {
        return HSCM_ERROR_STRIDE;
    }
    *raw = (hscm_raw_block){format, block, width, split ? width : 2 * width, width, step, chains};
    if (planar) {
        const size_t row = format->stride ? format->stride : snapshots * step;
        if (row < snapshots * step || row > longest_row) {
            return HSCM_ERROR_STRIDE;
        }
        raw->chain_gap = split ? 2 * row : row;
        raw->part_gap = split ? row : width;
    } else if (split) {
        raw->part_gap = chains * width;
    }
    HSCM_TRY(check_values(block, width));
    for (size_t i = 0; format->layout == HSCM_POINTERS && i < rows; i++) {
        HSCM_TRY(check_values(((const void *const *)block)[i], width));
    }
    return HSCM_OK;
}

bool hscm_reads_in_place(const hscm_raw_block *raw) {
    const hscm_format *format = raw->format;
    return format->layout != HSCM_POINTERS && code_bits(format) == 16 &&
           !(format->flags & (HSCM_SPLIT_IQ | HSCM_Q_FIRST | HSCM_OFFSET_BINARY)) &&
           !is_byte_swapped(format) && (format->stride & (2 * raw->width - 1)) == 0;
}

/* Converts `count` samples that lie `step` bytes apart to adjacent plain ones. */
typedef void row_converter(const hscm_format *format, const void *i, const void *q, size_t step,
                           size_t count, void *to);

/* How a code becomes Q15. A sample's two words are treated at once, as the halves of 32 bits. */
typedef struct {
    uint32_t up;   /* the shift that takes a code's sign to its word's */
    uint32_t mask; /* of the codes, after that */
    uint32_t flip;
} word_decoder;

HSCM_INLINE void decode_words(word_decoder decoder, bool swapped, const uint16_t *restrict i,
                              const uint16_t *restrict q, size_t step, size_t count,
                              uint16_t *restrict to) {
    for (size_t k = 0; k < count; k++) {
        uint32_t both = i[k * step] | (uint32_t)q[k * step] << 16;
        if (swapped) {
            both = (both << 8 & 0xff00ff00U) | (both >> 8 & 0x00ff00ffU);
        }
        both = (both << decoder.up & decoder.mask) ^ decoder.flip;
        to[2 * k] = (uint16_t)both;
        to[2 * k + 1] = (uint16_t)(both >> 16);
    }
}

/* Each common arrangement gets a loop of its own, which can load whole samples or vectors. */
HSCM_INLINE void decode_any_words(word_decoder decoder, bool swapped, const uint16_t *i,
                                  const uint16_t *q, size_t step, size_t count, uint16_t *to) {
    if (step == 2 && q == i + 1) {
        decode_words(decoder, swapped, i, i + 1, 2, count, to);
    } else if (step == 2 && i == q + 1) {
        decode_words(decoder, swapped, q + 1, q, 2, count, to);
    } else if (step == 1) {
        decode_words(decoder, swapped, i, q, 1, count, to);
    } else {
        decode_words(decoder, swapped, i, q, step, count, to);
    }
}

static void convert_words(const hscm_format *format, const void *i, const void *q, size_t step,
                          size_t count, void *to) {
    const uint32_t unused = 16 - code_bits(format);
    const word_decoder decoder = {unused - format->shift, (0xffffU >> unused << unused) * 0x10001U,
                                  format->flags & HSCM_OFFSET_BINARY ? 0x80008000U : 0};
    if (is_byte_swapped(format)) {
        decode_any_words(decoder, true, i, q, step / 2, count, to);
    } else {
        decode_any_words(decoder, false, i, q, step / 2, count, to);
    }
}

/* Byte by byte, since a float in the wrong order may be a NaN that the FPU would change. */
HSCM_INLINE void reverse_float(const unsigned char *restrict from, unsigned char *restrict to) {
    for (size_t byte = 0; byte < sizeof(float); byte++) {
        to[byte] = from[sizeof(float) - 1 - byte];
    }
}

static void convert_floats(const hscm_format *format, const void *i, const void *q, size_t step,
                           size_t count, void *to) {
    const float *re = i;
    const float *im = q;
    float *plain = to;
    step /= sizeof(float);
    if (is_byte_swapped(format)) {
        for (size_t k = 0; k < count; k++) {
            reverse_float((const void *)&re[k * step], (void *)&plain[2 * k]);
            reverse_float((const void *)&im[k * step], (void *)&plain[2 * k + 1]);
        }
    } else {
        for (size_t k = 0; k < count; k++) {
            plain[2 * k] = re[k * step];
            plain[2 * k + 1] = im[k * step];
        }
    }
}

HSCM_INLINE hscm_chunk plain_chunk(const hscm_raw_block *raw, size_t first, uint32_t count,
                                   char *buffer, size_t width, row_converter *convert) {
    const size_t sample = 2 * width;
    const size_t skipped = first * raw->step;
    if (hscm_reads_in_place(raw)) {
        return (hscm_chunk){row_start(raw, 0, 0) + skipped,
                            raw->chain_gap / sample,
                            raw->step / sample,
                            raw->chains,
                            count,
                            NULL};
    }
    /* An interleaved block without gaps stays interleaved, and is converted as one long row. */
    const bool whole = raw->format->layout == HSCM_INTERLEAVED && raw->chain_gap == sample &&
                       raw->step == sample * raw->chains;
    const size_t rows = whole ? 1 : raw->chains;
    const size_t length = whole ? (size_t)count * raw->chains : count;
    const size_t real_part = raw->format->flags & HSCM_Q_FIRST ? 1 : 0;
    for (size_t row = 0; row < rows; row++) {
        convert(raw->format, row_start(raw, row, real_part) + skipped,
                row_start(raw, row, 1 - real_part) + skipped, whole ? sample : raw->step, length,
                buffer + row * length * sample);
    }
    return (hscm_chunk){buffer, whole ? 1 : count, whole ? raw->chains : 1, raw->chains, count,
                        NULL};
}

hscm_chunk hscm_plain_q15(const hscm_raw_block *raw, size_t first, uint32_t count, void *buffer) {
    return plain_chunk(raw, first, count, buffer, sizeof(int16_t), convert_words);
}

hscm_chunk hscm_plain_f32(const hscm_raw_block *raw, size_t first, uint32_t count, void *buffer) {
    return plain_chunk(raw, first, count, buffer, sizeof(float), convert_floats);
}
