/* Reads a sweep and an operator, and writes what each bit-exact stage gives on each back end. */
#include "support.h"

enum { ANTENNAS = 15, CHAINS = 5, BEAMS = 7, SNAPSHOTS = 601, LAGS = 5 };

static int16_t fixed[BEAMS][CHAINS][SNAPSHOTS][2];
static float real[BEAMS][CHAINS][SNAPSHOTS][2];
static float table[CHAINS][LAGS][BEAMS][2];
static HSCM_MEMORY(work, HSCM_RECONSTRUCT_SIZE(CHAINS, BEAMS));
static const hscm_plan plan = {ANTENNAS, CHAINS, BEAMS};

static struct {
    int32_t means_q15[BEAMS * CHAINS * CHAINS];
    int32_t matrix_q15[ANTENNAS * ANTENNAS * 2];
    int32_t lags_q15[ANTENNAS * 2];
    float means[BEAMS * CHAINS * CHAINS];
    float matrix[ANTENNAS * ANTENNAS * 2];
    float lags[ANTENNAS * 2];
    float mapped[ANTENNAS * ANTENNAS * 2];
} out;

static void run(hscm_status status) {
    if (status != HSCM_OK) {
        fputs(hscm_status_text(status), stderr);
        exit(1);
    }
}

int main(void) {
    CHECK(fread(fixed, sizeof fixed, 1, stdin) && fread(real, sizeof real, 1, stdin) &&
          fread(table, sizeof table, 1, stdin));
    for (uint32_t index = 0; hscm_backend_name(index); index++) {
        hscm_correlator q15 = new_correlator(HSCM_Q15, CHAINS, BEAMS);
        hscm_correlator f32 = new_correlator(HSCM_F32, CHAINS, BEAMS);
        run(hscm_select_backend(&q15, hscm_backend_name(index)));
        run(hscm_select_backend(&f32, hscm_backend_name(index)));
        for (uint32_t beam = 0; beam < BEAMS; beam++) {
            run(accumulate(&q15, beam, fixed[beam], SNAPSHOTS, SNAPSHOTS, 1));
            run(accumulate(&f32, beam, real[beam], SNAPSHOTS, SNAPSHOTS, 1));
        }
        int32_t exponent;
        run(hscm_means_q15(&q15, out.means_q15, &exponent));
        run(hscm_diagonal_q15(&plan, out.means_q15, &exponent, out.matrix_q15, work, sizeof work));
        run(hscm_toeplitz_q15(&plan, out.means_q15, &exponent, out.lags_q15, work, sizeof work));
        const hscm_operator map = {(const float *)table, LAGS, CHAINS};
        run(hscm_means_f32(&f32, out.means));
        run(hscm_diagonal_f32(&plan, out.means, out.matrix, work, sizeof work));
        run(hscm_toeplitz_f32(&plan, out.means, out.lags, work, sizeof work));
        run(hscm_apply_operator_f32(&plan, &map, out.means, out.mapped));
        CHECK(fwrite(&out, sizeof out, 1, stdout));
        free(q15.sums);
        free(f32.sums);
    }
    return 0;
}
