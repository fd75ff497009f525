/* The receiver's own faults: unequal chains, and on a small array unequal antennas. */
#include "moves.h"

static real promise_of(const hscm_searcher *searcher, size_t kind) {
    const model_room *room = &searcher->room;
    if (!searcher->surveyed || room->chains < 2 || (searcher->best.freed >> kind & 1) ||
        !(searcher->cues.chains[kind] > 0)) {
        return 0;
    }
    const real price = EXPECTED_PRICE * (real)(room->ports * (room->chains - 1));
    real fall = searcher->cues.chains[kind];
    /* A near source turns the chains too, and explains that with one parameter. */
    for (size_t path = 0; kind == CHAIN_PHASE && path < searcher->best.path_count; path++) {
        const real bend = searcher->cues.paths[path].bend;
        fall -= hscm_expected_advantage(searcher, bend, EFFECT_PRICE) > 0 ? bend : 0;
    }
    return real_max(hscm_expected_advantage(searcher, fall, price / PROMISING_SHARE),
                    hscm_explains_much(searcher, fall) ? PROMISE_CUED : 0);
}

static bool free_kind(hscm_searcher *searcher, size_t kind) {
    searcher->trial.freed |= 1U << kind;
    return true;
}

/* Through a few unequal chains a first source may not earn its price, and without a source the
 * gains explain little. So the two are tried together. With
 * fewer snapshots than chains they would fit noise as well. */
static bool hides_first_source(const hscm_searcher *searcher) {
    const real seen = 1 - 1 / (real)searcher->room.chains; /* the noise has taken up the rest */
    return searcher->best.path_count == 0 && searcher->limit > 0 && searcher->room.chains > 1 &&
           searcher->scanned && searcher->found.count > 0 &&
           searcher->fit.likelihood.sweep.mean_snapshots >= (real)searcher->room.chains &&
           hscm_explains_much(searcher, searcher->found.peaks[0].fall / seen);
}

static real promise_gains(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return hides_first_source(searcher) ? PROMISE_LATER : promise_of(searcher, CHAIN_GAIN);
}

static bool propose_gains(hscm_searcher *searcher, size_t path) {
    (void)path;
    if (hides_first_source(searcher)) {
        hscm_add_source(&searcher->trial, searcher->found.peaks[0].direction,
                        searcher->found.peaks[0].power);
    }
    return free_kind(searcher, CHAIN_GAIN);
}

const hscm_move hscm_move_chain_gains = {promise_gains, propose_gains, 0};

static real promise_noise(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return promise_of(searcher, CHAIN_NOISE);
}

static bool propose_noise(hscm_searcher *searcher, size_t path) {
    (void)path;
    return free_kind(searcher, CHAIN_NOISE);
}

const hscm_move hscm_move_chain_noise = {promise_noise, propose_noise, 0};

/* On a digital array the phases could stand for any direction. */
static real promise_phases(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return searcher->network.reach > 1 && searcher->network.beams > 1
               ? promise_of(searcher, CHAIN_PHASE)
               : 0;
}

static bool propose_phases(hscm_searcher *searcher, size_t path) {
    (void)path;
    return free_kind(searcher, CHAIN_PHASE);
}

const hscm_move hscm_move_chain_phases = {promise_phases, propose_phases, 0};

/* A few antennas' gains split a source into strong ghosts, which may leave no misfit to ask for
 * this move. So a count of several is reason enough. */
static real promise_antennas(const hscm_searcher *searcher, size_t path) {
    (void)path;
    const hscm_model *best = &searcher->best;
    return searcher->geometry.antennas * searcher->room.ports <= FREED_ANTENNAS &&
                   searcher->network.reach > 1 && !(best->freed & ANTENNAS_FREED) &&
                   best->path_count > 0 &&
                   (hscm_is_misfit(searcher) || (searcher->counting && best->path_count > 1))
               ? PROMISE_LAST
               : 0;
}

/* Leaves the strongest path alone, so that the ghosts of the gains go when those are freed. */
static void keep_strongest(hscm_model *trial) {
    real noise = signal_power(trial, &trial->noise);
    while (trial->path_count > 1) {
        const size_t weakest = hscm_weakest_path(trial);
        noise += hscm_path_power(trial, weakest);
        hscm_remove_path(trial, weakest);
    }
    hscm_scale_power(&trial->noise, noise / signal_power(trial, &trial->noise));
    for (size_t axis = 0; axis < AXES && trial->path_count; axis++) {
        trial->paths[0].widths[axis].value = 0;
        trial->paths[0].tried = 0;
    }
}

/* The gains start unequal, as one chain sees an array and its mirror image alike: from equal gains
 * the fit could not choose. */
static bool propose_antennas(hscm_searcher *searcher, size_t path) {
    (void)path;
    hscm_model *trial = &searcher->trial;
    keep_strongest(trial);
    trial->freed |= ANTENNAS_FREED;
    for (size_t antenna = 0; antenna < FREED_ANTENNAS; antenna++) {
        trial->antenna_gains[antenna].value = ((real)(antenna % 3) - 1) / ANTENNA_PRIOR;
    }
    return true;
}

const hscm_move hscm_move_antenna_gains = {promise_antennas, propose_antennas, STARTS_FAR};
