/* A base station's loop: track the sources on a few beams, and serve them after each sweep. */
#include "radio.h"
#include "report.h"
#include "sweep.h"

#define TRACKS 4u
#define CHOSEN_BEAMS (SWEEP_BEAMS < 4 ? 0u : 4u) /* in a sweep, once there are tracks */
#define DATA_BLOCKS 4u                           /* through each data beam, for its combiner */

static HSCM_MEMORY(memory, SWEEP_TRACKER_SIZE(HSCM_Q15, TRACKS));
static HSCM_MEMORY(work, SWEEP_STEER_SIZE(TRACKS));
static HSCM_MEMORY(sums, HSCM_CORRELATOR_SIZE(HSCM_Q15, SWEEP_CHAINS, 1));
static hscm_tracker tracker;

static float weights[2 * SWEEP_SHIFTERS];
static uint16_t phases[SWEEP_SHIFTERS];
static float combiner[2 * TRACKS * SWEEP_CHAINS]; /* what a modem would apply to the data */
static float sinr_db[TRACKS];

static void on_block(uint32_t beam, const int16_t *block) {
    (void)hscm_tracker_feed(&tracker, beam, block, RADIO_BLOCK);
    radio_select(tracker.next_beam);
}

/* One path of each signal, as far as the chains go. A scheduler would choose here. */
static uint32_t choose_users(const hscm_tracks *found, uint32_t *serve) {
    uint32_t users = 0;
    for (uint32_t path = 0; path < found->count && users < SWEEP_CHAINS; path++) {
        uint32_t first = 0;
        while (found->tracks[first].path.signal != found->tracks[path].path.signal) {
            first++;
        }
        if (first == path) {
            serve[users++] = path;
        }
    }
    return users;
}

/* Programs the data beam, and correlates what comes through it. */
static hscm_status listen(float *means) {
    static int16_t block[RADIO_BLOCK * SWEEP_CHAINS * 2];
    int32_t mantissas[HSCM_VALUES(SWEEP_CHAINS, 1)];
    int32_t exponent = 0;
    hscm_correlator data;
    hscm_status status = hscm_correlator_init(&data, HSCM_Q15, SWEEP_CHAINS, 1, sums, sizeof sums);
    for (uint32_t i = 0; i < DATA_BLOCKS && !status; i++) {
        radio_receive(phases, block);
        status = hscm_accumulate_q15(&data, 0, block, RADIO_BLOCK, 1, SWEEP_CHAINS);
    }
    status = status ? status : hscm_means_q15(&data, mantissas, &exponent);
    return status ? status
                  : hscm_to_float(mantissas, exponent, HSCM_VALUES(SWEEP_CHAINS, 1), means);
}

static void serve_tracks(const hscm_tracks *found) {
    uint32_t serve[TRACKS];
    float means[HSCM_VALUES(SWEEP_CHAINS, 1)];
    const hscm_service service = {SWEEP_SERVICE, .tracks = found, .serve = serve,
                                  .users = choose_users(found, serve), .start = weights};
    hscm_beam beam = {
        .weights = weights, .phases = phases, .combiner = combiner, .sinr_db = sinr_db};
    hscm_status status = hscm_steer(&service, &beam, work, sizeof work);
    status = status ? status : listen(means);
    status =
        status ? status
               : hscm_combine(&service, means, DATA_BLOCKS * RADIO_BLOCK, &beam, work, sizeof work);
    report_beam(status, &service, &beam, hscm_tracker_next_beams(&tracker, NULL));
}

int main(void) {
    const hscm_tracker_setup setup = {SWEEP_TRACKER_SETUP, .capacity = TRACKS, .snapshots = 256,
                                      .beams = CHOSEN_BEAMS};
    report_start(hscm_tracker_init(&tracker, &setup, memory, sizeof memory));
    radio_start(on_block);
    for (hscm_tracks found;; radio_wait()) {
        const hscm_status status = hscm_tracker_update(&tracker, &found);
        report(status, &found);
        if (status == HSCM_OK && found.count > 0) {
            serve_tracks(&found);
        }
    }
}
