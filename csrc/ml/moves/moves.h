/* The moves. Each only proposes a changed model; the search fits it and weighs the evidence. */
#ifndef HSCM_MOVES_H
#define HSCM_MOVES_H

#include "../search/searcher.h"
#include "../tuning.h"

/* The search plays the move that promises most. A move with a cue promises the advantage that it
 * expects. The others promise next to nothing, and so follow the cued ones in this order. */
#define RANK(place) (REAL_EPSILON * (real)(place))
#define PROMISE_AT_ONCE REAL_MAX
#define PROMISE_CUED RANK(10)   /* and above */
#define PROMISE_SIMPLER RANK(9) /* one path for a cluster, or steady sources for a swinging one */
#define PROMISE_SECOND RANK(8)  /* a second source, where one may hide it */
#define PROMISE_ALIAS RANK(7)
#define PROMISE_SOON RANK(6)
#define PROMISE_LATER RANK(5)
#define PROMISE_LAST RANK(4)
#define PROMISE_PRUNE RANK(3) /* and up to the last, by how little the parameter seems to earn */
#define PROMISE_PRUNE_RECEIVER RANK(2)
#define PROMISE_UNLINK RANK(1)

/* Bits of hscm_move.traits. */
enum {
    ON_PATHS = 1,      /* it has a turn on each path; otherwise one on the scene, with `path` 0 */
    HIDDEN_TOO = 2,    /* and on the paths that are not listed */
    TOGETHER = 4,      /* the other paths that promise nearly as much take it in the same trial */
    PLAIN_TOO = 8,     /* it runs under HSCM_PLAIN */
    HOPEFUL_TOO = 16,  /* and while the search is hopeful */
    STARTS_FAR = 32,   /* its trial needs some steps before it can be judged */
    RELOCATES = 64,    /* it moves a path to a rival direction, so a close call is an ambiguity */
    REMOVES = 128,     /* it takes out a path, so a close call leaves that marginal */
    SPOILS_CUES = 256, /* after it, the scan and the survey run again */
    WRITES_PEAKS = 512,
    READS_PEAKS = 1024 /* it has one turn for each scan */
};

typedef struct {
    /* For a path of `best`; 0 or less where the move does not apply. It takes no pass. */
    real (*promise)(const hscm_searcher *searcher, size_t path);

    /* Changes `trial`, which starts as a copy of `best`. Returns whether there is something to
     * weigh. */
    bool (*propose)(hscm_searcher *searcher, size_t path);
    uint32_t traits;
} hscm_move;

extern const hscm_move hscm_move_scan;
extern const hscm_move hscm_move_scan_outside;
extern const hscm_move hscm_move_pad;
extern const hscm_move hscm_move_survey;
extern const hscm_move hscm_move_add;
extern const hscm_move hscm_move_add_spread;
extern const hscm_move hscm_move_add_unsteady;
extern const hscm_move hscm_move_rival;
extern const hscm_move hscm_move_link;
extern const hscm_move hscm_move_find_echo;
extern const hscm_move hscm_move_split_coherent;
extern const hscm_move hscm_move_widen;
extern const hscm_move hscm_move_squint;
extern const hscm_move hscm_move_split;
extern const hscm_move hscm_move_wide_to_coherent;
extern const hscm_move hscm_move_merge;
extern const hscm_move hscm_move_merge_cluster;
extern const hscm_move hscm_move_curve;
extern const hscm_move hscm_move_swing;
extern const hscm_move hscm_move_swing_noise;
extern const hscm_move hscm_move_alias;
extern const hscm_move hscm_move_burst;
extern const hscm_move hscm_move_second_alias;
extern const hscm_move hscm_move_steady_pair;
extern const hscm_move hscm_move_absorb_alias;
extern const hscm_move hscm_move_chain_gains;
extern const hscm_move hscm_move_chain_noise;
extern const hscm_move hscm_move_chain_phases;
extern const hscm_move hscm_move_antenna_gains;
extern const hscm_move hscm_move_drop_path;
extern const hscm_move hscm_move_drop_link;
extern const hscm_move hscm_move_drop_width;
extern const hscm_move hscm_move_drop_curvature;
extern const hscm_move hscm_move_drop_law;
extern const hscm_move hscm_move_drop_receiver;

/* Where a path of `best` is in the trial, which earlier proposals may have changed. */
HSCM_INLINE size_t in_trial(const hscm_searcher *searcher, size_t path) {
    return hscm_path_with_id(&searcher->trial, searcher->best.paths[path].id);
}

/* The cues of a path of `best`, all 0 until it is surveyed. */
HSCM_INLINE path_cues cues_of(const hscm_searcher *searcher, size_t path) {
    return searcher->surveyed ? searcher->cues.paths[path] : (path_cues){.bend = 0};
}

/* Adds a source at a peak, with that factor on its power. Returns its signal. */
HSCM_INLINE size_t add_peak(hscm_model *trial, const hscm_peak *peak, real factor) {
    const size_t signal = hscm_add_source(trial, peak->direction, factor * peak->power);
    for (size_t port = 0; port < PORTS && trial->room->ports == PORTS; port++) {
        trial->signals[signal].power[port].value *= peak->shares[port];
    }
    return signal;
}

/* One path more than the list holds may be fitted, to tell that the list is too short. */
HSCM_INLINE bool may_grow(const hscm_searcher *searcher, const hscm_model *model) {
    return hscm_has_room(model) && (searcher->limit > 0 || searcher->counting) &&
           model->path_count + searcher->listed <
               searcher->best.path_count + searcher->limit + hscm_is_misfit(searcher) &&
           searcher->best.path_count < searcher->listed + MOST_UNLISTED;
}

/* With more swings than a beam has values, they could fit anything. */
HSCM_INLINE bool may_swing(const hscm_searcher *searcher, const hscm_model *model) {
    size_t count = 0;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        count += is_unsteady(&model->signals[signal]);
    }
    return searcher->room.batches > 0 && searcher->network.planned > 1 &&
           count + 2 < 2 * searcher->network.chains;
}

/* Where the cues put a close, coherent pair in a path's place. */
typedef struct {
    real fall;
    model_pair pair;
} pair_cue;
pair_cue hscm_pair_cue(const hscm_searcher *searcher, size_t path);

/* What a further path would cost there, in units of a source's price, beside what its signal or its
 * link does. */
real hscm_price_of_path(const hscm_searcher *searcher, hscm_direction direction, real power,
                        real fall);

/* A peak that is worth a try as a spread or an unsteady source, or NULL. */
const hscm_peak *hscm_diffuse_peak(const hscm_searcher *searcher);

/* parting.c: the split of a lone point into one source for each port. */
bool hscm_should_part(const hscm_searcher *searcher, size_t path);
void hscm_part_ports(hscm_searcher *searcher, size_t path);

size_t hscm_weakest_path(const hscm_model *model);

#endif
