/* Sets a search up for an array, and hands it each sweep. */
#include "../tuning.h"
#include "../workspace.h"

hscm_status hscm_open_search(const hscm_array *array, uint32_t capacity, const hscm_search *search,
                             void *work, size_t size) {
    hscm_searcher *searcher = work;
    const bool counting = search->paths == HSCM_COUNT_SOURCES;
    if (!counting && search->paths > capacity) {
        return HSCM_ERROR_SOURCES;
    }
    if (search->options & ~(HSCM_FAINT_ECHOES | HSCM_PLAIN | HSCM_DISGUISE_ | HSCM_NO_DOUBT_) ||
        !(array->bandwidth >= 0 && array->bandwidth <= 2)) {
        return HSCM_ERROR_OPTION;
    }
    memset(searcher, 0, sizeof *searcher);
    searcher->bandwidth = (real)array->bandwidth;
    searcher->limit = counting ? capacity : search->paths;
    searcher->counting = counting;
    searcher->options = search->options;
    searcher->fit.likelihood.sweep.errors = search->options & HSCM_NO_DOUBT_      ? 0
                                            : search->options & HSCM_FAINT_ECHOES ? TRUSTED_ERRORS
                                                                                  : 1;
    HSCM_TRY(hscm_geometry_init(&searcher->geometry, array));
    HSCM_TRY(hscm_network_init(&searcher->network, &searcher->geometry, array));
    searcher->threshold = 2 * MATH(log)(NOISE_ODDS * (real)searcher->geometry.antennas);
    return hscm_lay_out_searcher(searcher, capacity, work, size) ? HSCM_OK : HSCM_ERROR_MEMORY;
}

hscm_status hscm_take_sweep(hscm_searcher *searcher, const float *means, const uint32_t *snapshots,
                            const uint16_t *chosen, size_t beams, uint32_t budget) {
    hscm_network *network = &searcher->network;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    network->chosen = chosen;
    network->beams = chosen ? beams : network->planned;
    likelihood->budget = budget ? 1000 * (uint64_t)budget : UINT64_MAX;
    likelihood->spent = 0;
    likelihood->refused = false;
    likelihood->sweep.means = means;
    likelihood->sweep.snapshots = snapshots;
    HSCM_TRY(hscm_prepare_sweep(&likelihood->sweep));
    for (size_t port = 0; port < network->ports; port++) {
        const real *powers = likelihood->sweep.chain_powers + port * network->chains;
        size_t *reference = &searcher->room.reference_chains[port];
        for (*reference = 0; *reference + 1 < network->chains && powers[*reference] == 0;) {
            ++*reference;
        }
    }
    return HSCM_OK;
}
