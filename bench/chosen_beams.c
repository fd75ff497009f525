/* Counts the instructions of a tracker's updates on chosen beams, for test_chosen_costs.py.
 *
 * The host sends the numbers of beams and of updates. For each update this names the beams that it
 * wants, the host sends their means, and this replies with the count and the tracks' angles. Words
 * are little-endian.
 */
#include "board.h"
#include "hscm/hscm.h"

enum { ANTENNAS = 64, CHAINS = 4, BEAMS = 31, TRACKS = 4, SNAPSHOTS = 256 };

static void receive(void *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)data)[i] = board_read();
    }
}

static void send(const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        board_write(((const uint8_t *)data)[i]);
    }
}

/* A list is its length, and then as many words. */
static void send_list(const void *words, uint32_t count) {
    send(&count, sizeof count);
    send(words, count * sizeof count);
}

static void count_update(hscm_tracker *tracker) {
    static float means[HSCM_VALUES(CHAINS, BEAMS)];
    uint32_t beams[BEAMS];
    uint32_t snapshots[BEAMS];
    const uint32_t wanted = hscm_tracker_next_beams(tracker, beams);
    send_list(beams, wanted);
    receive(means, HSCM_VALUES(CHAINS, wanted) * sizeof *means);
    for (size_t beam = 0; beam < BEAMS; beam++) {
        snapshots[beam] = SNAPSHOTS;
    }
    hscm_tracks found = {0};
    board_start_counter();
    const hscm_status status = hscm_tracker_update_means(tracker, means, snapshots, 1, &found);
    const uint32_t outcome[] = {(uint32_t)board_counter(), status};
    send_list(outcome, 2);
    float angles[TRACKS];
    for (size_t track = 0; track < found.count; track++) {
        angles[track] = (float)found.tracks[track].path.angle;
    }
    send_list(angles, found.count);
}

int main(void) {
    static HSCM_MEMORY(memory, HSCM_TRACKER_SIZE(HSCM_Q15, ANTENNAS, CHAINS, BEAMS, TRACKS));
    static const hscm_array line = {.plan = {ANTENNAS, CHAINS, BEAMS}, .spacing = 0.5};
    (void)board_init();
    send_list(NULL, 0); /* the UART is ready */
    for (;;) {
        uint32_t asked[2];
        receive(asked, sizeof asked);
        const hscm_tracker_setup setup = {.array = &line, .capacity = TRACKS, .beams = asked[0]};
        hscm_tracker tracker;
        (void)hscm_tracker_init(&tracker, &setup, memory, sizeof memory); /* an update tells */
        for (uint32_t update = 0; update < asked[1]; update++) {
            count_update(&tracker);
        }
    }
}
