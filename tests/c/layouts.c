/* The likelihood's size macros against its buffers, whose sizes differ from target to target.
 * Nothing is allocated, so the largest shapes cost no more than the smallest. */
#include "../../csrc/ml/workspace.h"
#include "support.h"

/* Whether the swings and every beam's prepared data are kept too, however the memory is aligned. */
static int keeps_all(hscm_plan plan, uint32_t ports, uint32_t capacity, size_t axes, int shared,
                     size_t size) {
    hscm_searcher searcher = {.geometry = {.antennas = plan.antennas / ports, .axes = axes}};
    searcher.network = (hscm_network){.ports = ports,
                                      .chains = plan.chains / ports,
                                      .planned = plan.beams,
                                      .reach = plan.antennas / (shared ? ports : plan.chains),
                                      .shared = shared};
    const size_t padding = sizeof(lanes) > 8 ? sizeof(lanes) - 8 : 0;
    CHECK(hscm_lay_out_searcher(&searcher, capacity, NULL, size - padding));
    const size_t batches = ports * batches_of(plan.beams);
    return searcher.room.batches == batches && searcher.fit.likelihood.sweep.store_room >= batches;
}

static void check_shape(uint32_t antennas, uint32_t chains, uint32_t beams, uint32_t capacity) {
    const hscm_plan plan = {antennas, chains, beams};
    const size_t size = HSCM_LOCATE_SIZE(antennas, chains, beams, capacity);
    const size_t table = HSCM_NETWORK_SIZE(antennas, chains, beams);
    if ((uint64_t)size + table > SIZE_MAX) { /* hscm_locate() must then refuse the table */
        CHECK(!hscm_locate_size(&(hscm_array){.plan = plan, .network = &(float){0}}, capacity));
        return;
    }
    for (uint32_t ports = 1; ports <= 2 && chains % ports == 0; ports++) {
        for (size_t axes = 1; axes <= 2; axes++) {
            CHECK(keeps_all(plan, ports, capacity, axes, 0, size));
            CHECK(keeps_all(plan, ports, capacity, axes, 1, size + table));
        }
    }
    const size_t paths = capacity * sizeof(hscm_path); /* hscm_ml() keeps these there too */
    const int kept =
        keeps_all(plan, 1, capacity, 1, 0, HSCM_ML_SIZE(antennas, chains, capacity) - paths);
    CHECK(kept || beams > 2 * (antennas / chains));
}

int main(void) {
    uint32_t state = 1;
    for (int round = 0; round < 20000; round++) {
        const uint32_t chains = 1 + next_random(&state) % (2U << round % 12);
        const uint32_t subarray = 1 + next_random(&state) % (HSCM_MAX_ANTENNAS / chains);
        const uint32_t antennas = chains * (1 + (subarray - 1) % (1U << round % 13));
        const uint32_t most_beams = HSCM_MAX_VALUES / chains / chains;
        const uint32_t beams =
            1 + next_random(&state) % most_beams % (HSCM_MAX_BEAMS >> round % 14);
        const int most_bits = sizeof(size_t) > 4 ? 11 : 8; /* or no address space would hold it */
        const uint32_t capacity = next_random(&state) % antennas % (2U << round % most_bits);
        check_shape(antennas, chains, beams, capacity);
    }
    return 0;
}
