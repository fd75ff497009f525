/* libFuzzer: a stream of any format, on blocks of any bytes that end with their buffers.
 *
 * Each block is also decoded here, from the table in stream.h, for a twin that takes plain samples
 * on the portable kernels. The two must refuse the same blocks, and agree on every bit.
 */
#include "input.h"

enum { MOST_CHAINS = 20 };

typedef struct {
    hscm_format format;
    size_t width; /* of a value */
    size_t chains;
    size_t snapshots;
    void *buffers[2 * MOST_CHAINS];
} raw_block;

static size_t parts_apart(const raw_block *b) {
    return b->format.flags & HSCM_SPLIT_IQ ? 2 : 1;
}

/* The bytes of a snapshot, or in HSCM_PLANAR of a row of them, without gaps. */
static size_t packed_bytes(const raw_block *b) {
    const size_t together = 2 / parts_apart(b) * b->width;
    const size_t sizes[] = {2 * b->width * b->chains, together * b->snapshots, together};
    return sizes[b->format.layout % 3];
}

static size_t offset_of(const raw_block *b, size_t chain, size_t snapshot, size_t part) {
    const size_t stride = b->format.stride ? b->format.stride : packed_bytes(b);
    const int split = parts_apart(b) == 2;
    if (b->format.layout == HSCM_INTERLEAVED) {
        return snapshot * stride + b->width * (split ? part * b->chains + chain : 2 * chain + part);
    }
    if (b->format.layout == HSCM_PLANAR) {
        return split ? (2 * chain + part) * stride + b->width * snapshot
                     : chain * stride + b->width * (2 * snapshot + part);
    }
    return snapshot * stride + (split ? 0 : part * b->width);
}

static unsigned char *value_at(const raw_block *b, size_t chain, size_t snapshot, size_t part) {
    const size_t row = parts_apart(b) == 2 ? 2 * chain + part : chain;
    return (unsigned char *)b->buffers[b->format.layout == HSCM_POINTERS ? row : 0] +
           offset_of(b, chain, snapshot, part);
}

static void decode(const raw_block *b, const unsigned char *from, void *to) {
    const uint16_t one = 1;
    const uint32_t flags = b->format.flags;
    const int big = flags & (HSCM_BIG_ENDIAN | HSCM_LITTLE_ENDIAN) ? (flags & HSCM_BIG_ENDIAN) != 0
                                                                   : !*(const char *)&one;
    unsigned char bytes[sizeof(float)] = {0};
    memcpy(bytes, from, b->width);
    uint32_t word = 0;
    for (size_t byte = 0; byte < b->width; byte++) {
        word = word << 8 | bytes[big ? byte : b->width - 1 - byte];
    }
    if (b->width == sizeof(float)) {
        memcpy(to, &word, sizeof word);
        return;
    }
    const int32_t codes = 1 << (b->format.bits ? b->format.bits : 16);
    int32_t code = (int32_t)(word >> b->format.shift) % codes;
    code -= flags & HSCM_OFFSET_BINARY ? codes / 2 : code >= codes / 2 ? codes : 0;
    *(int16_t *)to = (int16_t)(code * (65536 / codes));
}

static void take_format(input *in, raw_block *b, uint32_t dc) {
    hscm_format *format = &b->format;
    *format = (hscm_format){take(in, 3), (take(in, 16) | dc) ^ (rarely(in, 32) ? take(in, 256) : 0),
                            0, 0, 0};
    if (b->width == 2 ? take(in, 2) : rarely(in, 32)) {
        format->flags |= take(in, 2) * HSCM_OFFSET_BINARY;
        format->bits = take(in, 18);
        format->shift = take(in, 18 - format->bits);
    }
    if (take(in, 2)) {
        const size_t stride = packed_bytes(b) + b->width * take(in, 5);
        format->stride = rarely(in, 8) ? take(in, 256) : stride;
    }
    format->layout += rarely(in, 64) ? take(in, 256) : 0;
}

/* The mask sets the level in Q15, and in float keeps the exponents small in either byte order. */
static size_t fill(input *in, raw_block *b) {
    const uint32_t masks[] = {0xbf, 0xff, 0x80, 0x1f, 0x9d};
    const uint32_t mask = masks[take(in, 5)];
    const int pointers = b->format.layout == HSCM_POINTERS;
    const size_t count = pointers ? b->chains * parts_apart(b) : 1;
    const size_t bytes = offset_of(b, b->chains - 1, b->snapshots - 1, 1) + b->width;
    for (size_t row = 0; row < count; row++) {
        b->buffers[row] = allocate(bytes);
        for (size_t i = 0; i < bytes; i++) {
            ((unsigned char *)b->buffers[row])[i] =
                (unsigned char)(next_random(&in->random) & mask);
        }
    }
    return count;
}

static hscm_status add(hscm_stream *stream, uint32_t beam, const void *block, size_t snapshots,
                       size_t skip) {
    return (stream->correlator.arithmetic == HSCM_Q15 ? hscm_stream_add_q15 : hscm_stream_add_f32)(
        stream, beam, block, snapshots, skip);
}

static void add_block(input *in, hscm_stream *stream, hscm_stream *twin) {
    raw_block b = {.width = stream->correlator.arithmetic == HSCM_Q15 ? 2 : 4,
                   .chains = stream->correlator.chains};
    b.snapshots = 1 + (size_t)take(in, 256) * (rarely(in, 4) ? 3 : 1);
    take_format(in, &b, stream->format.flags & HSCM_REMOVE_DC);
    if (hscm_stream_set_format(stream, &b.format) != HSCM_OK) {
        return;
    }
    const size_t count = fill(in, &b);
    const void *block = b.format.layout == HSCM_POINTERS ? b.buffers : b.buffers[0];
    const uint32_t beam = take(in, 64) * stream->correlator.beams / 63;
    const size_t skip = take(in, 2) ? take(in, 256) : 0;
    const size_t kept = skip < b.snapshots ? b.snapshots - skip : 0;
    const hscm_status status = add(stream, beam, block, b.snapshots, skip);
    if (status == HSCM_ERROR_STRIDE) {
        CHECK(b.format.stride < packed_bytes(&b));
    } else {
        char *plain = allocate(2 * kept * b.chains * b.width);
        const size_t first = b.format.flags & HSCM_Q_FIRST ? 1 : 0;
        for (size_t i = 0; i < 2 * kept * b.chains; i++) {
            decode(&b, value_at(&b, i / 2 % b.chains, skip + i / 2 / b.chains, i % 2 ^ first),
                   plain + i * b.width);
        }
        CHECK(add(twin, beam, plain, kept, 0) == status);
        free(plain);
    }
    for (size_t row = 0; row < count; row++) {
        free(b.buffers[row]);
    }
}

/* The status, the exponent and the means, side by side. */
static int32_t *results_of(const hscm_stream *stream, size_t values) {
    int32_t *results = allocate(4 * (2 + values));
    results[0] = (int32_t)(stream->correlator.arithmetic == HSCM_Q15
                               ? hscm_stream_means_q15(stream, results + 2, results + 1)
                               : hscm_stream_means_f32(stream, (float *)(results + 2)));
    return results;
}

static void compare(const hscm_stream *stream, const hscm_stream *twin) {
    const hscm_correlator *c = &stream->correlator;
    const size_t values = HSCM_VALUES(c->chains, c->beams);
    int32_t *results[] = {results_of(stream, values), results_of(twin, values)};
    CHECK(memcmp(c->snapshots, twin->correlator.snapshots, sizeof(uint32_t) * c->beams) == 0);
    CHECK(memcmp(c->sums, twin->correlator.sums, 8 * values) == 0);
    CHECK(memcmp(results[0], results[1], 4 * (2 + values)) == 0);
    free(results[0]);
    free(results[1]);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    input in = {bytes, size, (uint32_t)size};
    const hscm_arithmetic arithmetic = take(&in, 2) ? HSCM_Q15 : HSCM_F32;
    const uint32_t chains = 1 + take(&in, rarely(&in, 4) ? MOST_CHAINS : 5);
    const uint32_t beams = 1 + take(&in, 2);
    const hscm_format plain = {.flags = take(&in, 2) * HSCM_REMOVE_DC};
    const size_t needed = hscm_stream_size(arithmetic, chains, beams);
    hscm_stream pair[2];
    for (size_t i = 0; i < 2; i++) {
        CHECK(!hscm_stream_init(&pair[i], arithmetic, chains, beams, &plain, allocate(needed),
                                needed));
    }
    const char *backend = hscm_backend_name(1 + take(&in, 3));
    CHECK(!backend || !hscm_select_backend(&pair[0].correlator, backend));
    CHECK(!hscm_select_backend(&pair[1].correlator, "portable"));
    for (int steps = 0; steps < 4 && in.left > 0; steps++) {
        if (rarely(&in, 8)) {
            CHECK(!hscm_stream_reset(&pair[0]) && !hscm_stream_reset(&pair[1]));
        }
        add_block(&in, &pair[0], &pair[1]);
        compare(&pair[0], &pair[1]);
    }
    free(pair[0].correlator.sums);
    free(pair[1].correlator.sums);
    return 0;
}
