/* The state of a search, and the evidence that it goes by. */
#ifndef HSCM_SEARCHER_H
#define HSCM_SEARCHER_H

#include "../likelihood/fit.h"

/* All that a search needs to go on, in this sweep or the next. It lies at the start of its memory.
 */
typedef struct {
    const void *solved; /* its own address, once a search has ended without an error */
    hscm_geometry geometry;
    hscm_network network;
    model_room room;
    hscm_fit fit;
    real threshold; /* the price of a source: noise alone pays it in about one sweep of 1000 */
    real bandwidth;
    size_t limit; /* of the paths that are listed */
    bool counting;
    uint32_t options;

    hscm_model best;  /* always a whole answer */
    hscm_model trial; /* `best` after one move */
    bool pending;     /* the trial has not been weighed yet */
    size_t move;      /* that made it, */
    uint32_t target;  /* and the id of the path that it was aimed at */
    real lead;        /* its advantages in earlier sweeps, where one was too close to call */
    uint32_t sweeps;  /* in which the trial has been fitted */
    uint32_t accepted;
    bool patient; /* `best` has earlier sweeps behind it, and more will come */

    move_set tried;   /* a bit for each move on the whole scene that has had its turn on `best` */
    real tried_trust; /* at which the paths had their turns */
    bool hopeful;     /* see hscm_trust() */
    bool hoped;
    uint32_t stalls;   /* hopeful moves that took little of the misfit */
    uint32_t warnings; /* flags about the whole scene */

    bool surveyed; /* the cues and the peaks are those of `best` */
    bool scanned;
    hscm_cues cues;
    hscm_peaks found;
    size_t listed; /* of the paths of `best`, from hscm_take_stock() */
    bool *hidden;  /* [room.paths]: likewise, those that may be errors of the array */
    uint32_t *ids; /* [room.paths]: of the paths that the last report listed, in its order */
    bool *marks;   /* [room.paths] of scratch for the search, */
    bool *cluster; /* and for a move */
} hscm_searcher;

/* ---- evidence.c ---- */

/* By how much `model` is the better of the two once each has paid for its parameters, if it lowers
 * its divergence by `further`. Both must have been fitted at one trust. Every move is weighed by
 * this. */
real hscm_advantage(const hscm_searcher *searcher, const hscm_model *model, const hscm_model *other,
                    real further);

/* The trust that `best` would earn if its Pearson's statistic fell by `fall`. */
hscm_pricing hscm_pricing_after(const hscm_searcher *searcher, real fall);

/* The advantage to hope for from a cue with that fall, at a price in units of a source's. */
real hscm_expected_advantage(const hscm_searcher *searcher, real fall, real price);

/* On a small array a few values bound Pearson's statistic, and so a cue's fall, however clear its
 * cause. A cue that explains much of the statistic is then worth a trial anyway. */
bool hscm_explains_much(const hscm_searcher *searcher, real fall);

/* Whether `best` leaves clearly more than chance does. */
bool hscm_is_misfit(const hscm_searcher *searcher);

/* ---- best.c ---- */

bool hscm_needs_repadding(const hscm_searcher *searcher);

/* After a change of `best`: sets the trust and the padding that it now earns. */
void hscm_update_trust(hscm_searcher *searcher);

/* ---- listing.c ---- */

/* The path that labels this one's signal. */
size_t hscm_leader(const hscm_model *model, size_t path);

/* Sets `listed` and `hidden`. Paths outside the sector are neither. */
void hscm_take_stock(hscm_searcher *searcher);

#endif
