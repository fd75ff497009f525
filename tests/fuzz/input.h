/* A fuzzer's bytes, read as choices. Past their end, every choice is the first. */
#ifndef HSCM_FUZZ_INPUT_H
#define HSCM_FUZZ_INPUT_H

#include "../c/support.h"

typedef struct {
    const uint8_t *bytes;
    size_t left;
    uint32_t random; /* for bulk data, which would use the bytes up */
} input;

static inline uint32_t take(input *in, uint32_t choices) {
    CHECK(choices > 0);
    if (in->left == 0) {
        return 0;
    }
    in->left--;
    return *in->bytes++ % choices;
}

/* True for one byte in `odds`. */
static inline int rarely(input *in, uint32_t odds) {
    return take(in, odds) == odds - 1;
}

/* Any bits at all. */
static inline float take_float(input *in) {
    uint32_t bits = 0;
    for (int i = 0; i < 4; i++) {
        bits = bits << 8 | take(in, 256);
    }
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Small whole numbers, of which one may be any float. */
static inline float *random_floats(input *in, size_t count) {
    float *values = allocate(count * sizeof *values);
    const uint32_t levels = 1 + take(in, 5);
    for (size_t i = 0; i < count; i++) {
        values[i] = (float)(next_random(&in->random) % levels) - 1;
    }
    if (count > 0 && take(in, 2)) {
        values[take(in, 256) % count] = take_float(in);
    }
    return values;
}

#endif
