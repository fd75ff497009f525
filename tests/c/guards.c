/* Every kernel and sample format between guard pages, so that a release build is tested as it is.
 *
 * Each buffer touches a page that faults: first with its end, then with its start. The bits must
 * be those of the portable kernel on a plain copy.
 */
#include "guard_pages.h"
#include "support.h"

enum { MOST_CHAINS = 35, MOST_VALUES = PAGE / 2 };

static int at_end;
static uint32_t state = 1;

/* Rows lie two pages apart. */
static char *guarded_row(size_t row, size_t bytes) {
    CHECK(row < ROWS && bytes <= PAGE);
    return page(2 * row + 1) + (at_end ? PAGE - bytes : 0);
}

static char *guarded_memory(size_t bytes) {
    const size_t room = (size_t)MEMORY_PAGES * PAGE;
    CHECK(bytes > 0 && bytes <= room);
    return page(2 * ROWS + 1) + (at_end ? room - bytes : 0);
}

typedef struct {
    hscm_arithmetic arithmetic;
    size_t width; /* of a value, in bytes */
    uint32_t chains;
    size_t snapshots;
} block_shape;

static union {
    int16_t fixed[MOST_VALUES];
    float real[MOST_VALUES];
} plain; /* planar */

static block_shape new_samples(hscm_arithmetic arithmetic, uint32_t chains, size_t snapshots) {
    const int divisor = 1 << next_random(&state) % 3 * 2; /* AVX2 has a way for each level */
    CHECK(2 * snapshots * chains <= MOST_VALUES);
    for (size_t i = 0; i < 2 * snapshots * chains; i++) {
        const int value = next_random(&state) % 4 ? (int)(next_random(&state) % 65536) : 0;
        if (arithmetic == HSCM_Q15) {
            plain.fixed[i] = (int16_t)((value - 32768) / divisor);
        } else {
            plain.real[i] = (float)(value - 32768) / 3;
        }
    }
    return (block_shape){arithmetic, arithmetic == HSCM_Q15 ? 2 : 4, chains, snapshots};
}

static const char *plain_value(block_shape s, size_t chain, size_t snapshot, size_t part) {
    return (const char *)&plain + (2 * (chain * s.snapshots + snapshot) + part) * s.width;
}

static void check_strides(block_shape s, const void *expected, char *block, size_t chain_stride,
                          size_t snapshot_stride) {
    for (size_t n = 0; n < s.chains; n++) {
        for (size_t k = 0; k < s.snapshots; k++) {
            memcpy(block + 2 * s.width * (n * chain_stride + k * snapshot_stride),
                   plain_value(s, n, k, 0), 2 * s.width);
        }
    }
    const size_t size = hscm_correlator_size(s.arithmetic, s.chains, 1);
    for (uint32_t index = 0; hscm_backend_name(index); index++) {
        hscm_correlator c;
        CHECK(!hscm_correlator_init(&c, s.arithmetic, s.chains, 1, guarded_memory(size), size));
        CHECK(!hscm_select_backend(&c, hscm_backend_name(index)));
        CHECK(!accumulate(&c, 0, block, s.snapshots, chain_stride, snapshot_stride));
        CHECK(memcmp(c.sums, expected, 8 * HSCM_VALUES(s.chains, 1)) == 0);
    }
}

static void check_kernels(block_shape s) {
    hscm_correlator portable = new_correlator(s.arithmetic, s.chains, 1);
    CHECK(!hscm_select_backend(&portable, "portable"));
    CHECK(!accumulate(&portable, 0, &plain, s.snapshots, s.snapshots, 1));
    const size_t sample = 2 * s.width;
    const size_t count = s.chains * s.snapshots;
    /* One block in four starts a value away from the guard, which leaves it half aligned. */
    const size_t slack = next_random(&state) % 4 ? 0 : s.width;
    char *block = guarded_row(0, count * sample + 2 * slack) + slack;
    check_strides(s, portable.sums, block, s.snapshots, 1);
    check_strides(s, portable.sums, block, 1, s.chains);
    if (2 * count * sample <= PAGE) {
        block = guarded_row(0, (2 * count - 1) * sample);
        check_strides(s, portable.sums, block, 2, 2 * (size_t)s.chains);
        block = guarded_row(0, (count + s.snapshots - 1) * sample);
        check_strides(s, portable.sums, block, 1, s.chains + 1);
    }
    if (s.chains <= ROWS) { /* guards round each chain */
        check_strides(s, portable.sums, guarded_row(0, s.snapshots * sample), PAGE / s.width, 1);
    }
    if (s.snapshots <= ROWS) { /* and round each snapshot */
        check_strides(s, portable.sums, guarded_row(0, s.chains * sample), 1, PAGE / s.width);
    }
    free(portable.sums);
}

static hscm_format random_format(block_shape s) {
    const uint32_t orders[] = {0, HSCM_LITTLE_ENDIAN, HSCM_BIG_ENDIAN};
    hscm_format format = {next_random(&state) % 3, orders[next_random(&state) % 3], 0, 0, 0};
    format.flags |= next_random(&state) & (HSCM_SPLIT_IQ | HSCM_Q_FIRST | HSCM_REMOVE_DC);
    if (s.arithmetic == HSCM_Q15 && next_random(&state) % 3) {
        format.flags |= next_random(&state) & HSCM_OFFSET_BINARY;
        format.bits = 12 + next_random(&state) % 3 * 2;
        format.shift = next_random(&state) % (17 - format.bits);
        for (size_t i = 0; i < 2 * s.snapshots * s.chains; i++) {
            plain.fixed[i] = (int16_t)(plain.fixed[i] & -(1 << (16 - format.bits)));
        }
    }
    return format;
}

static void write_value(char *to, const char *from, size_t width, const hscm_format *format) {
    uint16_t word;
    if (format->bits) {
        const uint32_t mask = ((1U << format->bits) - 1) << format->shift;
        memcpy(&word, from, sizeof word);
        word = format->flags & HSCM_OFFSET_BINARY ? (uint16_t)(word ^ 0x8000) : word;
        word = (uint16_t)((uint32_t)word >> (16 - format->bits) << format->shift |
                          (next_random(&state) & ~mask));
        from = (const char *)&word;
    }
    const uint16_t one = 1;
    const int little = *(const unsigned char *)&one;
    const uint32_t reversed = format->flags & (little ? HSCM_BIG_ENDIAN : HSCM_LITTLE_ENDIAN);
    for (size_t byte = 0; byte < width; byte++) {
        to[byte] = from[reversed ? width - 1 - byte : byte];
    }
}

/* Lays the plain samples out, with `gap` values between rows or snapshots. */
static const void *write_block(block_shape s, hscm_format *format, size_t gap) {
    const int split = (format->flags & HSCM_SPLIT_IQ) != 0;
    const size_t together = split ? 1 : 2;
    const size_t rows = 2 / together * s.chains;
    const size_t packed[] = {2 * (size_t)s.chains, together * s.snapshots, together};
    const size_t stride = packed[format->layout] + gap;
    const size_t length = (format->layout == HSCM_PLANAR ? rows : s.snapshots) * stride - gap;
    const void **pointers = (void *)guarded_row(ROWS - 1, rows * sizeof *pointers);
    format->stride = gap ? stride * s.width : 0;
    for (size_t i = 0; i < 2 * s.snapshots * s.chains; i++) {
        const size_t n = i / 2 / s.snapshots;
        const size_t k = i / 2 % s.snapshots;
        const size_t part = format->flags & HSCM_Q_FIRST ? 1 - i % 2 : i % 2;
        const size_t row = split ? 2 * n + part : n;
        const size_t places[] = {k * stride + (split ? part * s.chains + n : 2 * n + part),
                                 row * stride + (split ? k : 2 * k + part),
                                 k * stride + (split ? 0 : part)};
        char *start = guarded_row(format->layout == HSCM_POINTERS ? row : 0, length * s.width);
        pointers[row] = start;
        write_value(start + places[format->layout] * s.width, plain_value(s, n, k, i % 2), s.width,
                    format);
    }
    return format->layout == HSCM_POINTERS ? pointers : pointers[0];
}

static void add_and_take_means(hscm_stream *stream, const void *block, size_t snapshots,
                               size_t skip, void *means) {
    if (stream->correlator.arithmetic == HSCM_Q15) {
        CHECK(!hscm_stream_add_q15(stream, 0, block, snapshots, skip));
        CHECK(!hscm_stream_means_q15(stream, (int32_t *)means + 1, means));
    } else {
        CHECK(!hscm_stream_add_f32(stream, 0, block, snapshots, skip));
        CHECK(!hscm_stream_means_f32(stream, means));
    }
}

static void check_format(block_shape s) {
    hscm_format format = random_format(s);
    const void *block =
        write_block(s, &format, next_random(&state) % 2 ? next_random(&state) % 4 : 0);
    const size_t skip = next_random(&state) % 2 * (next_random(&state) % s.snapshots);
    const hscm_format planar = {HSCM_PLANAR, format.flags & HSCM_REMOVE_DC, 0, 0,
                                2 * s.snapshots * s.width};
    const size_t size = hscm_stream_size(s.arithmetic, s.chains, 1);
    void *expected = calloc(1 + HSCM_VALUES(s.chains, 1), 4);
    void *means = calloc(1 + HSCM_VALUES(s.chains, 1), 4);
    hscm_stream stream;
    CHECK(expected && means);
    CHECK(
        !hscm_stream_init(&stream, s.arithmetic, s.chains, 1, &planar, guarded_memory(size), size));
    CHECK(!hscm_select_backend(&stream.correlator, "portable"));
    add_and_take_means(&stream, plain_value(s, 0, skip, 0), s.snapshots - skip, 0, expected);
    CHECK(
        !hscm_stream_init(&stream, s.arithmetic, s.chains, 1, &format, guarded_memory(size), size));
    add_and_take_means(&stream, block, s.snapshots, skip, means);
    CHECK(stream.correlator.snapshots[0] == s.snapshots - skip);
    CHECK(memcmp(means, expected, 4 + 4 * HSCM_VALUES(s.chains, 1)) == 0);
    free(means);
    free(expected);
}

static void check_all(hscm_arithmetic arithmetic) {
    const size_t long_blocks[] = {63, 64, 65, 130, 256, 263, 512, 519};
    for (uint32_t chains = 1; chains <= 9; chains++) {
        for (size_t snapshots = 1; snapshots <= 34; snapshots++) {
            check_kernels(new_samples(arithmetic, chains, snapshots));
        }
        for (size_t i = 0; i < (chains <= 5 ? 8 : 3); i++) {
            check_kernels(new_samples(arithmetic, chains, long_blocks[i]));
        }
    }
    for (uint32_t chains = 10; chains <= MOST_CHAINS; chains += chains < 18 ? 1 : 5) {
        check_kernels(new_samples(arithmetic, chains, 1 + next_random(&state) % 40));
    }
    for (size_t round = 0; round < 600; round++) {
        const size_t snapshots =
            round % 10 ? 1 + next_random(&state) % 40 : long_blocks[round / 10 % 8];
        check_format(new_samples(arithmetic, 1 + next_random(&state) % 5, snapshots));
    }
}

int main(void) {
    raise_guards();
    for (at_end = 1; at_end >= 0; at_end--) {
        check_all(HSCM_Q15);
        check_all(HSCM_F32);
    }
    for (uint32_t index = 0; hscm_backend_name(index); index++) {
        puts(hscm_backend_name(index));
    }
    /* The run ends here, which shows that the guards work. */
    expect_fault();
    return printf("read %d from a guard page\n", *(volatile char *)page(2));
}
