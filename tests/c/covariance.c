/* What reconstruction and the subspace methods promise about sizes, buffers and errors. Run under
 * the sanitizers, in both precisions. */
#include <math.h>

#include "support.h"

static const hscm_layout layouts[] = {HSCM_LAGS_F32, HSCM_MATRIX_F32, HSCM_MATRIX_F64};

/* A size function gives more than its macro if the layout of the memory has outgrown that. The
 * FFTs are largest beside the array just past a power of two. */
static void check_the_subspace_macro(void) {
    for (uint32_t antennas = 2; antennas <= HSCM_MAX_ANTENNAS;
         antennas += antennas < 257 ? 1 : 128) {
        for (uint32_t fewer = 1; fewer < antennas; fewer += 1 + fewer / 3) {
            for (size_t i = 0; i < 6; i++) {
                const uint32_t sources = i % 2 ? fewer : antennas - fewer;
                CHECK(hscm_subspace_size(layouts[i / 2], antennas, sources) ==
                      HSCM_SUBSPACE_SIZE(layouts[i / 2], antennas, sources));
            }
        }
    }
}

static uint32_t up_to(uint32_t *state, uint32_t most) {
    return 1 + next_random(state) % (1 + next_random(state) % most);
}

static hscm_panel random_panel(uint32_t *state, uint32_t most) {
    const hscm_shape subarray = {up_to(state, most), up_to(state, most)};
    const hscm_shape chains = {up_to(state, most), up_to(state, most)};
    const hscm_shape spare = {up_to(state, 2 * most) - 1, up_to(state, 2 * most) - 1};
    return (hscm_panel){
        {chains.rows * subarray.rows, chains.columns * subarray.columns},
        subarray,
        {2 * subarray.rows - 1 + spare.rows, 2 * subarray.columns - 1 + spare.columns}};
}

static size_t count_of(hscm_shape shape) {
    return (size_t)shape.rows * shape.columns;
}

static void check_the_panel_macro(void) {
    uint32_t state = 1;
    size_t valid = 0;
    for (uint32_t i = 0; i < 40000; i++) {
        const hscm_panel panel = random_panel(&state, 2 + i % 40);
        const size_t chains = count_of(panel.antennas) / count_of(panel.subarray);
        const size_t size = hscm_panel_reconstruct_size(&panel);
        valid += size > 0;
        CHECK(size == 0 ||
              size == HSCM_PANEL_RECONSTRUCT_SIZE(chains, panel.beams.rows, panel.beams.columns));
    }
    CHECK(valid > 20000);
}

/* Every buffer has exactly the stated size, and starts as NaN. */
static void check_panel_buffers(const hscm_panel *panel) {
    const size_t antennas = count_of(panel->antennas);
    const size_t chains = antennas / count_of(panel->subarray);
    const size_t values = HSCM_VALUES(chains, count_of(panel->beams));
    const size_t lag_count = HSCM_PANEL_LAGS(panel->antennas.rows, panel->antennas.columns);
    const size_t size = hscm_panel_reconstruct_size(panel);
    void *work = allocate(size);
    void *means = memset(allocate(4 * values), 0x3f, 4 * values);
    void *lags = allocate(8 * lag_count);
    void *matrix = allocate(8 * antennas * antennas);
    int32_t exponent = 0;
    CHECK(hscm_panel_toeplitz_f32(panel, means, lags, work, size) == HSCM_OK);
    CHECK(hscm_panel_diagonal_f32(panel, means, matrix, work, size) == HSCM_OK);
    for (size_t i = 0; i < 2 * antennas * antennas; i++) {
        CHECK(isfinite(((float *)matrix)[i]));
    }
    CHECK(hscm_panel_toeplitz_q15(panel, means, &exponent, lags, work, size) == HSCM_OK);
    CHECK(hscm_panel_diagonal_q15(panel, means, &exponent, matrix, work, size) == HSCM_OK);
    CHECK(hscm_panel_toeplitz_f32(panel, means, lags, work, size - 1) == HSCM_ERROR_MEMORY);
    free(matrix);
    free(lags);
    free(means);
    free(work);
}

static void check_panel_errors(void) {
    static HSCM_MEMORY(work, HSCM_PANEL_RECONSTRUCT_SIZE(2, 3, 4));
    const int32_t means[HSCM_VALUES(2, 9)] = {0};
    int32_t lags[2 * HSCM_PANEL_LAGS(2, 4)];
    int32_t exponent = 0;
    const struct {
        hscm_panel panel;
        hscm_status status;
    } cases[] = {
        {{{2, 4}, {2, 2}, {3, 3}}, HSCM_OK},
        {{{3, 4}, {2, 2}, {3, 3}}, HSCM_ERROR_NOT_DIVISIBLE},
        {{{2, 3}, {2, 2}, {3, 3}}, HSCM_ERROR_NOT_DIVISIBLE},
        {{{2, 4}, {2, 2}, {2, 9}}, HSCM_ERROR_TOO_FEW_BEAMS},
        {{{2, 4}, {2, 2}, {9, 2}}, HSCM_ERROR_TOO_FEW_BEAMS},
        {{{2, 4}, {0, 2}, {3, 3}}, HSCM_ERROR_SIZE},
        {{{0, 4}, {2, 2}, {3, 3}}, HSCM_ERROR_SIZE},
        {{{128, 64}, {64, 64}, {127, 127}}, HSCM_ERROR_SIZE},
        {{{2, 4}, {2, 2}, {3, 0x55555556}}, HSCM_ERROR_SIZE}, /* 2 beams, modulo 2^32 */
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        CHECK(hscm_panel_toeplitz_q15(&cases[i].panel, means, &exponent, lags, work, sizeof work) ==
              cases[i].status);
        CHECK((hscm_panel_reconstruct_size(&cases[i].panel) > 0) == (cases[i].status == HSCM_OK));
    }
    const hscm_panel *panel = &cases[0].panel;
    CHECK(hscm_panel_toeplitz_q15(NULL, means, &exponent, lags, work, 999) == HSCM_ERROR_NULL);
    CHECK(hscm_panel_toeplitz_q15(panel, NULL, &exponent, lags, work, 999) == HSCM_ERROR_NULL);
    CHECK(hscm_panel_toeplitz_q15(panel, means, NULL, lags, work, sizeof work) == HSCM_ERROR_NULL);
}

/* Random lags have no eigenvalue that stands out, so the basis grows long. */
static void check_subspace_buffers(uint32_t antennas, uint32_t sources) {
    const size_t size = hscm_subspace_size(HSCM_LAGS_F32, antennas, sources);
    float *lags = allocate(2 * sizeof *lags * antennas);
    uint32_t state = antennas;
    for (uint32_t i = 0; i < 2 * antennas; i++) {
        lags[i] = i ? (float)(next_random(&state) % 201) - 100 : 1e4F;
    }
    const hscm_covariance covariance = {lags, HSCM_LAGS_F32, antennas, 0.5};
    hscm_result result = {allocate(sources * sizeof(hscm_source)), sources, 0, 0, 0, 0};
    hscm_eigenpairs pairs = {allocate(2 * sizeof(double) * sources * antennas),
                             allocate(sizeof(double) * sources), 0, 0, 0};
    for (int method = HSCM_MUSIC; method <= HSCM_ESPRIT; method++) {
        void *work = allocate(size);
        CHECK(hscm_subspace((hscm_method)method, &covariance, sources, &result, work, size) ==
              HSCM_OK);
        CHECK(isfinite(result.noise) && (result.count == 0 || isfinite(result.sources->power)));
        CHECK(hscm_eigenvectors(&covariance, sources, &pairs, work, size - 1) == HSCM_ERROR_MEMORY);
        CHECK(hscm_eigenvectors(&covariance, sources, NULL, work, size) == HSCM_ERROR_NULL);
        CHECK(hscm_eigenvectors(&covariance, sources, &pairs, work, size) == HSCM_OK);
        CHECK(pairs.count == sources && pairs.values[sources - 1] > pairs.noise);
        free(work);
    }
    free(pairs.values);
    free(pairs.vectors);
    free(result.sources);
    free(lags);
}

int main(void) {
    check_the_subspace_macro();
    check_the_panel_macro();
    check_panel_errors();
    for (uint32_t i = 0, state = 1; i < 100; i++) {
        const hscm_panel panel = random_panel(&state, 4);
        check_panel_buffers(&panel);
    }
    for (uint32_t antennas = 2; antennas <= 17; antennas++) {
        check_subspace_buffers(antennas, 1);
        check_subspace_buffers(antennas, antennas - 1);
    }
    check_subspace_buffers(257, 2);
    return 0;
}
