#include "workspace.h"
#include "lattice.h"
#include "thresholds.h"

#define TAKE(buffer, count) ((buffer) = hscm_arena_take(memory, count, sizeof *(buffer)))

static void lay_out_model(hscm_arena *memory, hscm_searcher *searcher, hscm_model *model) {
    *model = (hscm_model){.geometry = searcher->geometry, .room = &searcher->room};
    TAKE(model->paths, searcher->room.paths);
    TAKE(model->signals, searcher->room.paths);
    TAKE(model->links, 2 * searcher->room.paths);
    TAKE(model->chains, searcher->room.chains);
}

static void lay_out_fit(hscm_arena *memory, hscm_fit *fit, size_t columns) {
    TAKE(fit->parameters, columns);
    TAKE(fit->normal, TRIANGLE(columns));
    TAKE(fit->trial_normal, TRIANGLE(columns));
    TAKE(fit->factor, TRIANGLE(columns));
    TAKE(fit->scales, columns);
    TAKE(fit->step, columns);
    TAKE(fit->held, columns);
    TAKE(fit->previous, columns);
    fit->likelihood.one_beam = fit->factor; /* no factor outlives a pass */
}

static void lay_out_numbers(hscm_arena *memory, hscm_searcher *searcher, hscm_network *network) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_model *const models[] = {&searcher->best,    &searcher->winner, &searcher->branch,
                                  &searcher->attempt, &searcher->ahead,  &searcher->trial,
                                  &searcher->fullest};
    for (size_t i = 0; i < sizeof models / sizeof(hscm_model *); i++) {
        lay_out_model(memory, searcher, models[i]);
    }
    lay_out_fit(memory, &searcher->fit, searcher->room.columns);
    TAKE(searcher->marks, searcher->room.paths);
    TAKE(likelihood->terms.waves, searcher->room.paths);
    TAKE(likelihood->swing_steps, searcher->room.paths + 1);
    TAKE(likelihood->roots, LINE_SCAN_DENSITY * (network->chains + 1));
    TAKE(likelihood->sweep.chain_powers, network->chains);
    TAKE(likelihood->sweep.chain_beams, network->chains);
    TAKE(network->arrivals, searcher->geometry->antennas);
}

/* For each antenna. */
static size_t scan_points(const hscm_geometry *geometry) {
    return geometry->axes == 1 ? LINE_SCAN_DENSITY : PLANE_SCAN_DENSITY * PLANE_SCAN_DENSITY;
}

static void lay_out_lanes(hscm_arena *memory, hscm_searcher *searcher, hscm_network *network) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_terms *terms = &likelihood->terms;
    const size_t chains = network->chains;
    const size_t paths = searcher->room.paths;
    TAKE(terms->responses, paths * RESPONSE_VECTORS * chains);
    TAKE(terms->mixtures, paths * chains);
    TAKE(terms->swings, paths + 1);
    TAKE(terms->ray, RESPONSE_VECTORS * chains);
    TAKE(terms->factor.triangle, TRIANGLE(chains));
    TAKE(terms->factor.reciprocals, chains);
    TAKE(terms->quotient, TRIANGLE(chains));
    TAKE(terms->noise, TRIANGLE(chains));
    TAKE(likelihood->products, HSCM_POOL_(searcher->geometry->antennas, chains, paths,
                                          searcher->room.columns, scan_points(searcher->geometry)));
    likelihood->sums = likelihood->products + HSCM_PRODUCTS_(chains, paths + 2);
    TAKE(likelihood->sweep_gains, network->shared ? 0 : LINE_SCAN_DENSITY * (network->reach + 1));
    TAKE(network->weights, chains * network->reach);
    TAKE(likelihood->sweep.factors, chains);
    TAKE(likelihood->sweep.reciprocals, chains);
    TAKE(likelihood->sweep.store, block_lanes(network));
}

bool hscm_lay_out_searcher(hscm_searcher *searcher, hscm_network *network, size_t capacity,
                           void *work, size_t size) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_sweep *sweep = &likelihood->sweep;
    const size_t chains = network->chains;
    searcher->room = (model_room){.paths = HSCM_ROOM_(capacity),
                                  .columns = HSCM_COLUMNS_(chains, capacity),
                                  .chains = HSCM_FREED_(chains)};
    likelihood->terms.network = sweep->network = network;
    likelihood->terms.factor.size = chains;
    likelihood->band_room = HSCM_BAND_(chains);
    likelihood->sum_room =
        HSCM_SUMS_(searcher->geometry->antennas, scan_points(searcher->geometry));

    hscm_arena memory = {work, 0};
    lay_out_numbers(&memory, searcher, network);
    memory.used += (0 - ((uintptr_t)work + memory.used)) % sizeof(lanes);
    lay_out_lanes(&memory, searcher, network);
    if (memory.used > size) {
        return false;
    }
    const size_t more = (size - memory.used) / (block_lanes(network) * sizeof(lanes));
    sweep->blocks = (network->beams + LANES - 1) / LANES;
    sweep->stored = more + 1 >= sweep->blocks ? sweep->blocks : more;
    return true;
}
