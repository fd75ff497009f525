/* What the C library promises about buffers and errors. Run under the sanitizers. */
#include <math.h>

#include "support.h"

/* Every back end, on a block that ends with its buffer and starts one element into it. */
static void check_tail(hscm_arithmetic arithmetic, uint32_t chains, size_t snapshots,
                       int interleaved, int divisor) {
    const size_t count = 2 * snapshots * chains + 1;
    const size_t width = arithmetic == HSCM_Q15 ? sizeof(int16_t) : sizeof(float);
    void *buffer = allocate(count * width);
    uint32_t state = (uint32_t)count;
    for (size_t i = 0; i < count; i++) {
        const int value = next_random(&state) % 8 ? (int)(next_random(&state) % 65536) : 0;
        if (arithmetic == HSCM_Q15) {
            ((int16_t *)buffer)[i] = (int16_t)((value - 32768) / divisor);
        } else {
            ((float *)buffer)[i] = (float)(value - 32768) / 3;
        }
    }
    hscm_correlator all = new_correlator(arithmetic, chains, 8);
    for (uint32_t index = 0; hscm_backend_name(index); index++) {
        const size_t bytes = 8 * HSCM_VALUES(chains, 1);
        CHECK(hscm_select_backend(&all, hscm_backend_name(index)) == HSCM_OK);
        CHECK(accumulate(&all, index, (char *)buffer + width, snapshots,
                         interleaved ? 1 : snapshots, interleaved ? chains : 1) == HSCM_OK);
        CHECK(memcmp(all.sums, (char *)all.sums + index * bytes, bytes) == 0);
    }
    free(all.sums);
    free(buffer);
}

static void check_tails(void) {
    /* Between them, the chain counts take every short length. guards.c has more. */
    for (uint32_t chains = 1; chains <= 13; chains++) {
        for (size_t length = chains - 1; length <= 530; length += length < 140 ? 13 : 130) {
            for (int interleaved = 0; interleaved < 2; interleaved++) {
                check_tail(HSCM_F32, chains, length, interleaved, 1);
                check_tail(HSCM_Q15, chains, length, interleaved, 1);
                check_tail(HSCM_Q15, chains, length, interleaved, 4);
            }
        }
    }
}

static void check_the_last_snapshot(void) {
    const int16_t lowest[4] = {INT16_MIN, INT16_MIN, INT16_MIN, INT16_MIN};
    hscm_correlator c = new_correlator(HSCM_Q15, 1, 1);
    int64_t *sum = c.sums;
    c.snapshots[0] = HSCM_MAX_SNAPSHOTS - 1; /* as after that many of the lowest sample */
    *sum = (int64_t)c.snapshots[0] << 31;
    CHECK(hscm_accumulate_q15(&c, 0, lowest, 2, 1, 1) == HSCM_ERROR_OVERFLOW);
    CHECK(hscm_accumulate_q15(&c, 0, lowest, 1, 1, 1) == HSCM_OK);
    CHECK(hscm_accumulate_q15(&c, 0, lowest, 1, 1, 1) == HSCM_ERROR_OVERFLOW);
    CHECK(*sum == (int64_t)HSCM_MAX_SNAPSHOTS << 31);
    int32_t mean;
    int32_t exponent;
    CHECK(hscm_means_q15(&c, &mean, &exponent) == HSCM_OK);
    CHECK(ldexp(mean, exponent) == 2);
    free(c.sums);
}

static HSCM_MEMORY(work, HSCM_ML_SIZE(4, 2, 3));

static void check_correlator_errors(void) {
    const size_t size = HSCM_CORRELATOR_SIZE(HSCM_F32, 2, 3);
    const float block[4] = {1, 2, 3, NAN};
    float means[12];
    hscm_correlator c;
    CHECK(hscm_correlator_size(HSCM_F32, 2, 3) == size);
    CHECK(hscm_correlator_size(HSCM_F32, 65536, 65536) == 0);
    CHECK(hscm_correlator_init(&c, HSCM_F32, 0, 3, work, size) == HSCM_ERROR_SIZE);
    CHECK(hscm_correlator_init(&c, HSCM_F32, 2, 3, work, size - 1) == HSCM_ERROR_MEMORY);
    CHECK(hscm_correlator_init(&c, HSCM_F32, 2, 3, (char *)work + 4, size) == HSCM_ERROR_ALIGNMENT);
    CHECK(hscm_correlator_init(&c, HSCM_F32, 2, 3, NULL, size) == HSCM_ERROR_NULL);
    CHECK(hscm_correlator_init(&c, HSCM_F32, 2, 3, work, size) == HSCM_OK);
    CHECK(hscm_select_backend(&c, "none") == HSCM_ERROR_BACKEND);
    CHECK(hscm_accumulate_q15(&c, 0, NULL, 0, 1, 1) == HSCM_ERROR_ARITHMETIC);
    CHECK(hscm_accumulate_f32(&c, 3, block, 1, 1, 1) == HSCM_ERROR_BEAM_INDEX);
    CHECK(hscm_accumulate_f32(&c, 0, block, 1, 0, 1) == HSCM_ERROR_STRIDE);
    CHECK(hscm_accumulate_f32(&c, 0, block, 3, 2, 1) == HSCM_ERROR_STRIDE);
    CHECK(hscm_accumulate_f32(&c, 0, block, 2, 1, SIZE_MAX / 2) == HSCM_ERROR_STRIDE);
    CHECK(hscm_accumulate_f32(&c, 0, block, 1, 1, 1) == HSCM_ERROR_NOT_FINITE);
    CHECK(c.snapshots[0] == 0 && *(double *)c.sums == 0);
    CHECK(hscm_means_f32(&c, means) == HSCM_ERROR_EMPTY_BEAM);
}

static void check_later_errors(void) {
    const float means[12] = {1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1};
    const uint32_t snapshots[3] = {9, 0, 9};
    float lags[8];
    const hscm_receiver receiver = {{4, 2, 3}, 0.5, NULL, NULL};
    const hscm_plan uneven = {5, 2, 3};
    const hscm_plan short_sweep = {4, 2, 2};
    CHECK(hscm_toeplitz_f32(&uneven, means, lags, work, 999) == HSCM_ERROR_NOT_DIVISIBLE);
    CHECK(hscm_toeplitz_f32(&short_sweep, means, lags, work, 999) == HSCM_ERROR_TOO_FEW_BEAMS);
    CHECK(hscm_toeplitz_f32(&receiver.plan, means, lags, work, 8) == HSCM_ERROR_MEMORY);
    CHECK(hscm_toeplitz_f32(&receiver.plan, means, lags, work, 999) == HSCM_OK);

    hscm_source sources[4];
    hscm_result result = {sources, 4, 77, 0, 0, 0};
    const hscm_covariance covariance = {lags, HSCM_LAGS_F32, 4, 0.5};
    CHECK(hscm_subspace(HSCM_ESPRIT, &covariance, 4, &result, work, 9999) == HSCM_ERROR_SOURCES);
    CHECK(hscm_subspace(HSCM_ESPRIT, &covariance, 1, &result, work, 8) == HSCM_ERROR_MEMORY);
    CHECK(hscm_ml(&receiver, means, snapshots, 1, NULL, &result, work, 9999) == HSCM_ERROR_SOURCES);
    result.capacity = 3;
    CHECK(hscm_ml(&receiver, means, snapshots, 1, NULL, &result, work, 8) == HSCM_ERROR_MEMORY);
    CHECK(hscm_ml(&receiver, means, snapshots, 1, NULL, &result, work, sizeof work) ==
          HSCM_ERROR_EMPTY_BEAM);
    CHECK(result.count == 77);
}

/* Lags of 1 are a source at broadside. The sizes lie on both sides of the switch to FFTs. */
static void check_large_arrays(void) {
    for (uint32_t antennas = 199; antennas <= 257; antennas += 29) {
        const size_t size = hscm_subspace_size(HSCM_LAGS_F32, antennas, 1);
        void *memory = allocate(size);
        float *lags = allocate(2 * sizeof *lags * antennas);
        for (uint32_t i = 0; i < 2 * antennas; i++) {
            lags[i] = i % 2 ? 0 : 1;
        }
        const hscm_covariance covariance = {lags, HSCM_LAGS_F32, antennas, 0.5};
        hscm_source source;
        hscm_result result = {&source, 1, 0, 0, 0, 0};
        CHECK(hscm_subspace(HSCM_MUSIC, &covariance, 1, &result, memory, size) == HSCM_OK);
        CHECK(result.count == 1 && fabs(source.angle) < 1e-6);
        free(lags);
        free(memory);
    }
}

int main(void) {
    check_tails();
    check_the_last_snapshot();
    check_correlator_errors();
    check_later_errors();
    check_large_arrays();
    for (int status = HSCM_OK; status <= HSCM_ERROR_NO_SWEEP; status++) {
        CHECK(strcmp(hscm_status_text((hscm_status)status), "unknown status") != 0);
    }
    return 0;
}
