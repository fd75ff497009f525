#include "beams.h"
#include "tuning.h"

/* What a beam tells of a direction lies in the phases between the chains, and grows with the power
 * that it takes from there. These are a path's loudest beams, loudest first. */
typedef struct {
    real gains[BEAMS_A_PATH];
    uint16_t beams[BEAMS_A_PATH];
} loud_beams;

static void offer_beam(loud_beams *loudest, size_t beam, real gain) {
    for (size_t rank = BEAMS_A_PATH; rank > 0 && gain > loudest->gains[rank - 1]; rank--) {
        if (rank < BEAMS_A_PATH) {
            loudest->gains[rank] = loudest->gains[rank - 1];
            loudest->beams[rank] = loudest->beams[rank - 1];
        }
        loudest->gains[rank - 1] = gain;
        loudest->beams[rank - 1] = (uint16_t)beam;
    }
}

/* The fit is over, so its buffers are free. */
static void find_loudest(hscm_searcher *searcher, loud_beams *loudest) {
    hscm_terms *terms = &searcher->fit.likelihood.terms;
    const hscm_model *best = &searcher->best;
    hscm_network network = searcher->network;
    network.chosen = NULL;
    network.beams = network.planned;
    const hscm_setting setting = {.half_ramps = terms->slopes, .scales = terms->factor.reciprocals};
    memset(loudest, 0, best->path_count * sizeof *loudest);
    for (size_t path = 0; path < best->path_count; path++) {
        terms->waves[path] = hscm_wave_of(&network, path_direction(&best->paths[path]), 0, false);
    }
    for (size_t batch = 0; batch < batches_of(network.beams); batch++) {
        hscm_set_beams(&network, batch, &setting);
        if (!network.closed_form) {
            hscm_load_weights(&network, batch, &setting);
        }
        for (size_t path = 0; path < best->path_count; path++) {
            hscm_respond(&network, &setting, &terms->waves[path], 1, terms->ray);
            lanes gain = lanes_of(0);
            for (size_t chain = 0; chain < network.chains; chain++) {
                gain = cl_add_norm(gain, terms->ray[chain]);
            }
            for (size_t lane = 0; lane < LANES && batch * LANES + lane < network.beams; lane++) {
                offer_beam(&loudest[path], batch * LANES + lane, LANE(gain, lane));
            }
        }
    }
}

/* Keeps the list in order. Returns whether the beam is new to it. */
static bool insert_beam(hscm_beam_list *list, uint16_t beam) {
    size_t at = list->count;
    while (at > 0 && list->beams[at - 1] > beam) {
        at--;
    }
    if (at > 0 && list->beams[at - 1] == beam) {
        return false;
    }
    memmove(&list->beams[at + 1], &list->beams[at], (list->count++ - at) * sizeof beam);
    list->beams[at] = beam;
    return true;
}

/* A step that shares no factor with the number of beams comes to each of them in turn. */
static uint32_t exploring_step(uint32_t beams) {
    for (uint32_t step = (uint32_t)(EXPLORING_STEP * (real)beams) + 1;; step++) {
        uint32_t a = step;
        for (uint32_t b = beams; b > 0;) {
            const uint32_t rest = a % b;
            a = b;
            b = rest;
        }
        if (a == 1) {
            return step;
        }
    }
}

/* Each path gets its loudest beam before any gets a second. Where the beams are too few for that,
 * the next list starts with the paths that went without. A list of one beam explores every other
 * time. */
void hscm_choose_beams(hscm_searcher *searcher, hscm_rota *rota, uint32_t count,
                       hscm_beam_list *list) {
    const size_t paths = searcher->best.path_count;
    const uint32_t planned = (uint32_t)searcher->network.planned;
    const uint32_t listening = count > 1 ? count - 1 : rota->lists++ % 2;
    loud_beams *loudest = (loud_beams *)searcher->fit.likelihood.sums;
    find_loudest(searcher, loudest);
    list->count = 0;
    size_t path = paths ? rota->turn % paths : 0;
    for (size_t rank = 0; rank < BEAMS_A_PATH; rank++) {
        for (size_t turn = 0; turn < paths && list->count < listening; turn++) {
            if (!searcher->hidden[path] && loudest[path].gains[rank] > 0) {
                insert_beam(list, loudest[path].beams[rank]);
            }
            path = path + 1 < paths ? path + 1 : 0;
        }
    }
    rota->turn = (uint32_t)path;
    for (const uint32_t step = exploring_step(planned); planned > 0 && list->count < count;) {
        rota->explorer = (rota->explorer + step) % planned;
        insert_beam(list, (uint16_t)rota->explorer);
    }
}
