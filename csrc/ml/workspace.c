#include "workspace.h"
#include "tuning.h"

#define TAKE(buffer, count) ((buffer) = hscm_arena_take(memory, count, sizeof *(buffer)))

/* The public size macros cannot see these types, so they state bounds, which are checked here. */
#define WITHIN(name, bytes, bound) typedef char(name)[(bytes) <= (bound) ? 1 : -1]
WITHIN(hscm_searcher_fits, sizeof(hscm_searcher), HSCM_SEARCHER_BYTES_);
WITHIN(hscm_path_fits,
       2 * (sizeof(model_path) + sizeof(model_signal) + 2 * sizeof(model_link)) +
           sizeof(hscm_wave) + sizeof(path_cues) + sizeof(swing_cues) + sizeof(swing_tally) +
           3 * sizeof(bool) + sizeof(uint32_t),
       HSCM_PATH_BYTES_);
WITHIN(hscm_column_fits, sizeof(hscm_parameter) + 4 * sizeof(real) + sizeof(model_index),
       HSCM_COLUMN_BYTES_);

hscm_status hscm_check_search(const hscm_plan *plan, uint32_t capacity) {
    HSCM_TRY(hscm_check_sweep(plan->chains, plan->beams));
    if (plan->antennas == 0 || plan->antennas > HSCM_MAX_ANTENNAS) {
        return HSCM_ERROR_SIZE;
    }
    if (plan->chains > plan->antennas) {
        return HSCM_ERROR_DEPENDENT;
    }
    return capacity < plan->antennas ? HSCM_OK : HSCM_ERROR_SOURCES;
}

static void lay_out_model(hscm_arena *memory, hscm_searcher *searcher, hscm_model *model) {
    const model_room *room = &searcher->room;
    *model = (hscm_model){.geometry = &searcher->geometry, .room = room};
    TAKE(model->paths, room->paths);
    TAKE(model->signals, room->paths);
    TAKE(model->links, 2 * room->paths);
    TAKE(model->chains, room->ports * room->chains);
}

static void lay_out_numbers(hscm_arena *memory, hscm_searcher *searcher) {
    hscm_fit *fit = &searcher->fit;
    hscm_likelihood *likelihood = &fit->likelihood;
    const model_room *room = &searcher->room;
    const size_t chains = room->ports * searcher->network.chains;
    lay_out_model(memory, searcher, &searcher->best);
    lay_out_model(memory, searcher, &searcher->trial);
    TAKE(searcher->marks, room->paths);
    TAKE(searcher->hidden, room->paths);
    TAKE(searcher->ids, room->paths);
    TAKE(searcher->cluster, room->paths);
    TAKE(searcher->cues.paths, room->paths);
    TAKE(searcher->cues.signals, room->paths + 1);
    TAKE(likelihood->tallies, room->paths + 1);
    TAKE(likelihood->terms.waves, room->paths);

    TAKE(fit->parameters, room->columns);
    TAKE(fit->scales, room->columns);
    TAKE(fit->step, room->columns);
    TAKE(fit->held, room->columns);
    TAKE(fit->previous, room->columns);
    TAKE(likelihood->owners, room->columns);
    TAKE(fit->normal, TRIANGLE(room->columns));
    TAKE(fit->spare, TRIANGLE(room->columns));

    TAKE(likelihood->terms.tapers, room->spreads * (searcher->geometry.antennas + 1));
    TAKE(likelihood->roots, LINE_SCAN_DENSITY * (searcher->network.chains + 1));
    TAKE(likelihood->sweep.chain_powers, chains);
    TAKE(likelihood->sweep.chain_beams, chains);
    TAKE(searcher->network.arrivals, searcher->geometry.antennas);
}

static void lay_out_lanes(hscm_arena *memory, hscm_searcher *searcher) {
    hscm_network *network = &searcher->network;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_terms *terms = &likelihood->terms;
    const model_room *room = &searcher->room;
    const size_t chains = network->chains;
    TAKE(terms->steady, 1);
    TAKE(terms->responses, room->paths * RESPONSE_VECTORS * chains);
    TAKE(terms->mixtures, room->paths * chains);
    TAKE(terms->ray, RESPONSE_VECTORS * (chains + 1));
    TAKE(terms->spreads, room->spreads * TRIANGLE(chains));
    TAKE(terms->slopes, SPREAD_SLOPES * TRIANGLE(chains));
    TAKE(terms->factor.triangle, TRIANGLE(chains));
    TAKE(terms->inverse, TRIANGLE(chains));
    TAKE(terms->quotient, TRIANGLE(chains));
    TAKE(terms->noise, TRIANGLE(chains));
    TAKE(terms->factor.reciprocals, chains);
    TAKE(likelihood->sweep_gains,
         network->shared ? 2 * network->reach : LINE_SCAN_DENSITY * (network->reach + 1));
    TAKE(network->weights, chains * network->reach);
    TAKE(likelihood->sweep.factors, chains);
    TAKE(likelihood->sweep.reciprocals, chains);
}

/* The pool and the swings of both models, for so many batches of swings. */
static size_t lanes_for(const hscm_searcher *searcher, size_t batches) {
    const hscm_geometry *geometry = &searcher->geometry;
    const model_room *room = &searcher->room;
    return HSCM_POOL_(room->ports * geometry->antennas, searcher->network.chains, room->paths,
                      room->columns, geometry->axes, batches) +
           room->paths * turn_sums(room) + 2 * (room->paths + 1) * batches;
}

bool hscm_lay_out_searcher(hscm_searcher *searcher, size_t capacity, void *work, size_t size) {
    const hscm_network *network = &searcher->network;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    model_room *room = &searcher->room;
    *room = (model_room){.paths = HSCM_ROOM_(capacity),
                         .spreads = HSCM_SPREADS_(HSCM_ROOM_(capacity)),
                         .columns = HSCM_COLUMNS_(network->ports * network->chains, capacity),
                         .ports = network->ports,
                         .chains = HSCM_FREED_(network->ports * network->chains) / network->ports,
                         .batches = network->ports * batches_of(network->planned)};
    likelihood->terms.network = likelihood->sweep.network = network;
    likelihood->terms.factor.size = network->chains;

    hscm_arena arena = {work, 0};
    hscm_arena *memory = &arena;
    hscm_arena_take(memory, 1, sizeof *searcher);
    lay_out_numbers(memory, searcher);
    arena.used += (0 - ((uintptr_t)work + arena.used)) % sizeof(lanes);
    lay_out_lanes(memory, searcher);
    const size_t left = size > arena.used ? (size - arena.used) / sizeof(lanes) : 0;
    if (left < lanes_for(searcher, room->batches) + batch_lanes(network) + 1) {
        room->batches = 0;
    }
    if (left < lanes_for(searcher, room->batches) + batch_lanes(network) + 1) {
        return false;
    }
    const size_t swings = (room->paths + 1) * room->batches;
    TAKE(likelihood->products, lanes_for(searcher, room->batches));
    if (work) {
        likelihood->sums = likelihood->products + HSCM_SPARE_COLUMNS_(network->chains);
        searcher->best.swings = likelihood->products + lanes_for(searcher, room->batches) - swings;
        searcher->trial.swings = searcher->best.swings - swings;
    }
    likelihood->sweep.store_room = (size - arena.used) / sizeof(lanes) / batch_lanes(network);
    TAKE(likelihood->sweep.store, 0);
    return true;
}
