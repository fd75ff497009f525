/* The search for the model. Each move frees some parameters, and is kept if the fall in cost passes
 * its price. The first move, a new signal, is all that a plain scene needs. */
#ifndef HSCM_SEARCH_H
#define HSCM_SEARCH_H

#include "fit.h"

typedef struct {
    hscm_fit fit;
    const hscm_geometry *geometry;
    model_room room;
    real threshold; /* the gain that noise alone passes in about one sweep of 1000 */
    size_t limit;   /* of the paths that are listed */
    bool counting;
    uint32_t options;
    real bandwidth;

    /* Each level of the search works on a copy of the model of the level above. */
    hscm_model best;
    hscm_model fullest; /* with every signal that was tried, whatever its price */
    hscm_model winner;  /* the best branch of a round */
    hscm_model branch;  /* `best` after one move */
    hscm_model attempt; /* one step of that move */
    hscm_model ahead;   /* a model with signals that are still in doubt */
    hscm_model trial;   /* a model with something taken out or exchanged */
    bool *marks;        /* [room.paths] */
} hscm_searcher;

/* How the search of the sweep before ended. */
typedef struct {
    real misfit;  /* 0 if there was none */
    bool settled; /* no move could lower that misfit, and the start restores its whole model */
} hscm_last_search;

/* From `best`, which is refined. */
void hscm_search_scene(hscm_searcher *searcher, hscm_last_search last);

/* ---- prices.c ---- */

/* The part of the misfit that chance does not explain. */
real hscm_excess(const hscm_searcher *searcher, const hscm_model *model);

/* How near a path is to another of `least` power or more: 1 on top of it, falling as the array's
 * main lobe does and then as its side lobes do. */
real hscm_crowding(const hscm_model *model, size_t path, real least);

/* Whether a signal is faint enough to be an error of the array, and whether it still stands too far
 * above the rest of such errors to be one. */
bool hscm_is_faint(const hscm_model *model, size_t signal);
bool hscm_is_clear(const hscm_searcher *searcher, const hscm_model *model, size_t signal);

typedef struct {
    bool counting; /* otherwise the caller has asked for the signal */
    size_t doubts; /* the signals that fell short just before it */
    real misfit;   /* the most that a faint one among them left */
} hscm_entry;

/* The gain that a signal or a link needs to be kept. */
real hscm_signal_price(const hscm_searcher *searcher, const hscm_model *model, size_t signal,
                       hscm_entry entry);
real hscm_link_price(const hscm_searcher *searcher, const hscm_model *model, size_t link);

/* By how much `model` is better than `other` once each has paid for what it has freed. */
real hscm_advantage(const hscm_searcher *searcher, const hscm_model *model,
                    const hscm_model *other);

/* The path that labels this one's signal. */
size_t hscm_leader(const hscm_model *model, size_t path);

/* Left out are paths outside the sector, and echoes that may be array errors. */
bool hscm_is_hidden_echo(const hscm_searcher *searcher, const hscm_model *model, size_t path);
bool hscm_is_listed(const hscm_searcher *searcher, const hscm_model *model, size_t path);
size_t hscm_listed_count(const hscm_searcher *searcher, const hscm_model *model);

/* Whether the memory and the data allow one more path, with its link. */
bool hscm_has_room(const hscm_searcher *searcher, const hscm_model *model);

/* The distance to the nearest path, in beam widths; 0 within a spread one. */
real hscm_clearance(const hscm_model *model, hscm_direction direction);

/* ---- signals.c, prune.c and rivals.c. Each takes a refined model, and leaves it so. ---- */

bool hscm_polish(hscm_searcher *searcher, hscm_model *model);
void hscm_append_signal(hscm_model *model, const hscm_peak *peak);

/* Adds up to `most` signals, and returns the mean gain of one, or 0. */
real hscm_add_signals(hscm_searcher *searcher, hscm_model *model, size_t most);

/* Adds signals, and removes what no longer earns its price, until neither helps. `fullest` is NULL,
 * or gets the last model that was tried on the way, if there was one. */
void hscm_settle_signals(hscm_searcher *searcher, hscm_model *model, hscm_model *fullest);
void hscm_prune(hscm_searcher *searcher, hscm_model *model);

/* Starts again from the strongest path, so that the ghosts of an effect go when it is freed. */
bool hscm_restart(hscm_searcher *searcher, hscm_model *model);

/* An echo or a signal, and the gain that its variance suggests, over its price. */
typedef struct {
    size_t link;
    size_t index; /* of that link, or of the signal that it anchors */
    bool is_link;
    real margin;
} hscm_weakest;
hscm_weakest hscm_least_certain(const hscm_searcher *searcher, const hscm_model *model);

/* Makes `trial` the model without it. */
bool hscm_try_without(hscm_searcher *searcher, const hscm_model *model, hscm_weakest weakest);

/* Some sweeps see two directions almost alike. Moves signals while that improves the fit, and
 * raises HSCM_AMBIGUOUS if the data leave a choice open. */
void hscm_try_rivals(hscm_searcher *searcher, hscm_model *model);

/* ---- The other moves, a file each. Each changes a copy of the best model, and returns false if
 * the residual does not ask for it. ---- */

typedef bool hscm_move(hscm_searcher *searcher, hscm_model *model);
hscm_move hscm_move_echo;
hscm_move hscm_move_spread;
hscm_move hscm_move_curvature;
hscm_move hscm_move_unsteady;
hscm_move hscm_move_chain_gains;
hscm_move hscm_move_chain_phases;
hscm_move hscm_move_antenna_gains;

/* Whether some points lie as a spread path would leave them. It takes no fit. */
bool hscm_may_join(const hscm_searcher *searcher, const hscm_model *model);

/* Turns spread paths back into points: `all` of them, or those that no longer need their width.
 * Returns whether it turned any. */
bool hscm_undo_spreads(hscm_searcher *searcher, hscm_model *model, bool all);

/* The cheap score of a move that frees an effect: whether one step on `freed`, which is `best` with
 * that effect, promises a fair share of the excess. */
bool hscm_is_promising(hscm_searcher *searcher, hscm_model *freed, real share);

/* Fits the priors of the g to the g themselves, and chooses among the aliases that they leave. */
void hscm_settle_swings(hscm_searcher *searcher, hscm_model *model);

/* ---- report.c ---- */

void hscm_report(hscm_searcher *searcher, hscm_scene *scene);

#endif
