/* From DMA blocks to tracks, in static memory alone. sweep.h comes from `hscm plan --header`. */
#include "radio.h"
#include "report.h"
#include "sweep.h"

#define TRACKS 4u /* the most at a time */

static HSCM_MEMORY(memory, SWEEP_TRACKER_SIZE(HSCM_Q15, TRACKS));
static hscm_tracker tracker;

/* In the DMA's interrupt. A block that is refused is left out, and its beam gets another. */
static void on_block(uint32_t beam, const int16_t *block) {
    (void)hscm_tracker_feed(&tracker, beam, block, RADIO_BLOCK);
    radio_select(tracker.next_beam);
}

int main(void) {
    const hscm_tracker_setup setup = {SWEEP_TRACKER_SETUP, .capacity = TRACKS, .snapshots = 256};
    report_start(hscm_tracker_init(&tracker, &setup, memory, sizeof memory));
    radio_start(on_block);
    for (hscm_tracks found;; radio_wait()) {
        report(hscm_tracker_update(&tracker, &found), &found);
    }
}
