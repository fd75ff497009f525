/* Tracks the sources of wired.sigmf-data, on standard input, as the example firmware does. It
 * prints the last sweep's angles, and then its elevations. */
#include <stdio.h>

#include "sweep.h"

enum { SNAPSHOTS = 40, TRACKS = 4 };

static HSCM_MEMORY(memory, SWEEP_TRACKER_SIZE(HSCM_Q15, TRACKS));

int main(void) {
    const hscm_tracker_setup setup = {SWEEP_TRACKER_SETUP, .capacity = TRACKS,
                                      .snapshots = SNAPSHOTS};
    hscm_tracker tracker;
    if (hscm_tracker_init(&tracker, &setup, memory, sizeof memory)) {
        return 1;
    }
    hscm_tracks found = {NULL, 0, 0, 0, 0, 0, 0, 0};
    int16_t block[SWEEP_SETTLE + SNAPSHOTS][SWEEP_CHAINS][2];
    for (uint32_t i = 0; fread(block, sizeof block, 1, stdin) == 1; i++) {
        const hscm_status due = (i + 1) % SWEEP_BEAMS ? HSCM_ERROR_NO_SWEEP : HSCM_OK;
        if (tracker.next_beam != i % SWEEP_BEAMS ||
            hscm_tracker_feed(&tracker, tracker.next_beam, block, SWEEP_SETTLE + SNAPSHOTS) ||
            hscm_tracker_update(&tracker, &found) != due) {
            return 1;
        }
    }
    const hscm_track *tracks = found.tracks;
    if (found.count != 2 || found.sweep != 4 || found.flags || tracks[0].id + tracks[1].id != 1) {
        return 1;
    }
    printf("%f %f %f %f\n", tracks[0].path.angle, tracks[1].path.angle, tracks[0].path.elevation,
           tracks[1].path.elevation);
    return 0;
}
