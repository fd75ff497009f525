#include "workspace.h"
#include "thresholds.h"

typedef struct {
    char *next;
    size_t left;
    bool full;
} work_memory;

static void *take_items(work_memory *memory, size_t count, size_t bytes) {
    const size_t alignment = bytes % sizeof(lanes) == 0 && sizeof(lanes) > 8 ? sizeof(lanes) : 8;
    const size_t padding = (alignment - (uintptr_t)memory->next % alignment) % alignment;
    memory->full |= padding > memory->left || count > (memory->left - padding) / bytes;
    if (memory->full) {
        return NULL;
    }
    char *start = memory->next + padding;
    memory->next = start + count * bytes;
    memory->left -= padding + count * bytes;
    return start;
}

#define TAKE(buffer, count) ((buffer) = take_items(memory, count, sizeof *(buffer)))

static void lay_out_model(work_memory *memory, hscm_searcher *searcher, hscm_model *model) {
    *model = (hscm_model){.geometry = searcher->geometry, .room = &searcher->room};
    TAKE(model->paths, searcher->room.paths);
    TAKE(model->signals, searcher->room.paths);
    TAKE(model->links, 2 * searcher->room.paths);
    TAKE(model->chains, searcher->room.chains);
}

static void lay_out_terms(work_memory *memory, hscm_terms *terms, size_t paths, size_t chains) {
    terms->factor.size = chains;
    TAKE(terms->waves, paths);
    TAKE(terms->responses, paths * RESPONSE_VECTORS * chains);
    TAKE(terms->mixtures, paths * chains);
    TAKE(terms->swings, paths + 1);
    TAKE(terms->ray, RESPONSE_VECTORS * chains);
    TAKE(terms->factor.triangle, TRIANGLE(chains));
    TAKE(terms->factor.reciprocals, chains);
    TAKE(terms->quotient, TRIANGLE(chains));
    TAKE(terms->noise, TRIANGLE(chains));
}

static void lay_out_fit(work_memory *memory, hscm_fit *fit, size_t columns) {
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

bool hscm_lay_out_searcher(hscm_searcher *searcher, hscm_network *network, size_t capacity,
                           void *work, size_t size) {
    work_memory *memory = &(work_memory){work, size, false};
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_sweep *sweep = &likelihood->sweep;
    const size_t antennas = searcher->geometry->antennas;
    const size_t chains = network->chains;
    const size_t paths = searcher->room.paths = HSCM_ROOM_(capacity);
    const size_t columns = searcher->room.columns = HSCM_COLUMNS_(chains, capacity);
    searcher->room.chains = chains <= HSCM_FREED_CHAINS_ ? chains : 0;

    hscm_model *const models[] = {&searcher->best,    &searcher->winner, &searcher->branch,
                                  &searcher->attempt, &searcher->ahead,  &searcher->trial};
    for (size_t i = 0; i < sizeof models / sizeof(hscm_model *); i++) {
        lay_out_model(memory, searcher, models[i]);
    }
    TAKE(searcher->marks, paths);
    lay_out_fit(memory, &searcher->fit, columns);

    likelihood->terms.network = sweep->network = network;
    lay_out_terms(memory, &likelihood->terms, paths, chains);
    likelihood->band_room = HSCM_BAND_(chains);
    likelihood->sum_room = 3 * PLANE_SCAN_DENSITY * PLANE_SCAN_DENSITY * antennas;
    TAKE(likelihood->columns, columns * likelihood->band_room);
    TAKE(likelihood->products, TRIANGLE(columns));
    TAKE(likelihood->swing_steps, paths + 1);
    TAKE(likelihood->sums, likelihood->sum_room);
    TAKE(likelihood->sweep_gains, network->shared ? 0 : LINE_SCAN_DENSITY * (network->reach + 1));
    TAKE(likelihood->roots, LINE_SCAN_DENSITY * (chains + 1));
    TAKE(network->weights, chains * network->reach);
    TAKE(network->arrivals, antennas);

    TAKE(sweep->chain_powers, chains);
    TAKE(sweep->chain_beams, chains);
    TAKE(sweep->factors, chains);
    TAKE(sweep->reciprocals, chains);
    TAKE(sweep->store, block_lanes(network));
    sweep->blocks = (network->beams + LANES - 1) / LANES;
    const size_t more = memory->left / (block_lanes(network) * sizeof(lanes));
    sweep->stored = more + 1 >= sweep->blocks ? sweep->blocks : more;
    return !memory->full;
}
