/* Sweeps the beams and prints the directions of up to three sources, in static memory alone.
 * sweep.h comes from `hscm plan --header`. */
#include "board.h"
#include "radio.h"
#include "sweep.h"

#define SOURCES 3u
#define SNAPSHOTS 256u /* a beam, at least */
#define SWEEPS 2u      /* a product would go on for ever */

#define VALUES HSCM_VALUES(SWEEP_CHAINS, SWEEP_BEAMS)

static hscm_correlator correlator;
static HSCM_MEMORY(sums, HSCM_CORRELATOR_SIZE(HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS));
static int32_t means[VALUES];
static int32_t exponent;

#define TRY(call)                                                                                  \
    do {                                                                                           \
        const hscm_status status = (call);                                                         \
        if (status != HSCM_OK) {                                                                   \
            return status;                                                                         \
        }                                                                                          \
    } while (0)

static void print(const char *text) {
    for (; *text; text++) {
        board_write((uint8_t)*text);
    }
}

static void print_angle(const char *before, double angle) {
    const uint32_t thousandths = (uint32_t)((angle < 0 ? -angle : angle) * 1000 + 0.5);
    uint32_t place = 1000;
    while (thousandths / place >= 10) {
        place *= 10;
    }
    print(before);
    print(angle < 0 ? "-" : "");
    for (; place > 0; place /= 10) {
        board_write((uint8_t)('0' + thousandths / place % 10));
        print(place == 1000 ? "." : "");
    }
}

static hscm_status dwell(uint32_t beam) {
    radio_program(sweep_phases[beam]);
    size_t unsettled = SWEEP_SETTLE;
    while (correlator.snapshots[beam] < SNAPSHOTS) {
        const size_t drop = unsettled < RADIO_BLOCK ? unsettled : RADIO_BLOCK;
        const int16_t *settled = radio_wait() + drop * SWEEP_CHAINS * 2;
        TRY(hscm_accumulate_q15(&correlator, beam, settled, RADIO_BLOCK - drop, 1, SWEEP_CHAINS));
        unsettled -= drop;
    }
    return HSCM_OK;
}

#if SWEEP_PLAIN_LINE

static hscm_source sources[SOURCES];
static hscm_result result = {.sources = sources, .capacity = SOURCES};

/* The stages run in turn, so they share their work memory. */
static union {
    HSCM_MEMORY(reconstruct, HSCM_RECONSTRUCT_SIZE(SWEEP_CHAINS, SWEEP_BEAMS));
    HSCM_MEMORY(subspace, HSCM_SUBSPACE_SIZE(HSCM_LAGS_F32, SWEEP_ANTENNAS, SOURCES));
    HSCM_MEMORY(ml, HSCM_ML_SIZE(SWEEP_ANTENNAS, SWEEP_CHAINS, SOURCES));
} work;

static void report(const char *method) {
    print(method);
    for (uint32_t i = 0; i < result.count; i++) {
        print_angle(" ", sources[i].angle);
    }
    print(result.flags ? " (doubtful)\n" : "\n");
}

/* The quick way, for an ideal array on the standard sweep. */
static hscm_status find_by_subspace(void) {
    static int32_t fixed_lags[2 * SWEEP_ANTENNAS];
    static float lags[2 * SWEEP_ANTENNAS];
    int32_t lag_exponent = exponent;
    TRY(hscm_toeplitz_q15(&sweep_receiver.plan, means, &lag_exponent, fixed_lags, &work,
                          sizeof work));
    TRY(hscm_to_float(fixed_lags, lag_exponent, sizeof lags / sizeof *lags, lags));
    const hscm_covariance covariance = {lags, HSCM_LAGS_F32, SWEEP_ANTENNAS,
                                        sweep_receiver.spacing};
    return hscm_subspace(HSCM_ROOT_MUSIC, &covariance, SOURCES, &result, &work, sizeof work);
}

/* The accurate way, which applies the header's weights and calibration. It starts from the last
 * result, if there is one. */
static hscm_status find_by_likelihood(void) {
    static float values[VALUES];
    TRY(hscm_to_float(means, exponent, VALUES, values));
    return hscm_ml(&sweep_receiver, values, correlator.snapshots, SOURCES,
                   result.count ? &result : NULL, &result, &work, sizeof work);
}

static hscm_status find(void) {
    if (SWEEP_STANDARD && SWEEP_BEAMS >= HSCM_MIN_BEAMS(SWEEP_ANTENNAS, SWEEP_CHAINS)) {
        TRY(find_by_subspace());
        report("root-music");
    }
    TRY(find_by_likelihood());
    report("ml");
    return HSCM_OK;
}

#else

static hscm_path paths[SOURCES];
static hscm_scene scene = {.paths = paths, .capacity = SOURCES};
static HSCM_MEMORY(work, SWEEP_LOCATE_SIZE(SOURCES));

/* The likelihood for a panel, a custom array or a sector. It too starts from the last result. */
static hscm_status find(void) {
    static float values[VALUES];
    const hscm_search search = {.paths = SOURCES, .start = scene.count ? &scene : NULL};
    TRY(hscm_to_float(means, exponent, VALUES, values));
    TRY(hscm_locate(&sweep_array, values, correlator.snapshots, &search, &scene, work,
                    sizeof work));
    print("ml");
    for (uint32_t i = 0; i < scene.count; i++) {
        print_angle(" ", paths[i].angle);
        if (SWEEP_ELEVATION) {
            print_angle("/", paths[i].elevation);
        }
    }
    print(scene.flags ? " (doubtful)\n" : "\n");
    return HSCM_OK;
}

#endif

static hscm_status sweep(void) {
    TRY(hscm_correlator_init(&correlator, HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS, sums, sizeof sums));
    for (uint32_t beam = 0; beam < SWEEP_BEAMS; beam++) {
        TRY(dwell(beam));
    }
    TRY(hscm_means_q15(&correlator, means, &exponent));
    sweep_align_q15(means);
    return find();
}

int main(void) {
    (void)board_init();
    for (uint32_t i = 0; i < SWEEPS; i++) {
        const hscm_status status = sweep();
        if (status != HSCM_OK) {
            print(hscm_status_text(status));
            print("\n");
        }
    }
    print("done\n");
    return 0;
}
