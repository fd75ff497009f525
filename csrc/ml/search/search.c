/* The search: which move has its turn, and the verdict on its trial. */
#include "search.h"
#include "../moves/moves.h"

static const hscm_move *const moves[] = {
    &hscm_move_scan,
    &hscm_move_scan_outside,
    &hscm_move_pad,
    &hscm_move_survey,
    &hscm_move_add,
    &hscm_move_rival,
    &hscm_move_link,
    &hscm_move_find_echo,
    &hscm_move_split_coherent,
    &hscm_move_widen,
    &hscm_move_squint,
    &hscm_move_split,
    &hscm_move_merge,
    &hscm_move_curve,
    &hscm_move_swing,
    &hscm_move_swing_noise,
    &hscm_move_alias,
    &hscm_move_burst,
    &hscm_move_second_alias,
    &hscm_move_steady_pair,
    &hscm_move_chain_gains,
    &hscm_move_chain_noise,
    &hscm_move_chain_phases,
    &hscm_move_antenna_gains,
    &hscm_move_drop_path,
    &hscm_move_drop_link,
    &hscm_move_drop_width,
    &hscm_move_drop_curvature,
    &hscm_move_drop_law,
    &hscm_move_drop_receiver,
    &hscm_move_add_spread,
    &hscm_move_add_unsteady,
    &hscm_move_merge_cluster,
    &hscm_move_absorb_alias,
    &hscm_move_wide_to_coherent,
};
#define MOVE_COUNT (sizeof moves / sizeof(const hscm_move *))

/* ---- Turns ---- */

static move_set moves_with(uint32_t trait) {
    move_set bits = 0;
    for (size_t move = 0; move < MOVE_COUNT; move++) {
        bits |= moves[move]->traits & trait ? (move_set)1 << move : 0;
    }
    return bits;
}

static void forget_cues(hscm_searcher *searcher) {
    searcher->scanned = searcher->surveyed = false;
    searcher->found.next_point = 0;
    searcher->tried = 0;
}

static void reopen_paths(hscm_searcher *searcher) {
    for (size_t path = 0; path < searcher->best.path_count; path++) {
        searcher->best.paths[path].tried = 0;
    }
    searcher->tried = 0;
    searcher->tried_trust = searcher->best.quality.trust;
}

void hscm_reopen_search(hscm_searcher *searcher) {
    forget_cues(searcher);
    reopen_paths(searcher);
    searcher->hopeful = searcher->hoped = false;
    searcher->warnings = searcher->accepted = 0;
}

void hscm_renew_cues(hscm_searcher *searcher) {
    forget_cues(searcher);
    for (size_t path = 0; path < searcher->best.path_count; path++) {
        move_set *tried = &searcher->best.paths[path].tried;
        for (size_t move = 0; move < MOVE_COUNT; move++) {
            const real promise = *tried >> move & 1 && (moves[move]->traits & ON_PATHS)
                                     ? moves[move]->promise(searcher, path)
                                     : 0;
            *tried &= promise > 0 && promise < PROMISE_CUED ? ~(move_set)0 : ~((move_set)1 << move);
        }
    }
    searcher->warnings = searcher->accepted = 0;
}

void hscm_give_up_move(hscm_searcher *searcher) {
    const size_t path = hscm_path_with_id(&searcher->best, searcher->target);
    const move_set bit = (move_set)1 << searcher->move;
    searcher->pending = false;
    searcher->tried |= bit;
    if (path < searcher->best.path_count) {
        searcher->best.paths[path].tried |= bit;
    }
}

static move_set *turns_of(hscm_searcher *searcher, hscm_model *model, size_t move, size_t path) {
    return moves[move]->traits & ON_PATHS ? &model->paths[path].tried : &searcher->tried;
}

static real promise_of(hscm_searcher *searcher, size_t move, size_t path) {
    const bool idle =
        (moves[move]->traits & (ON_PATHS | HIDDEN_TOO)) == ON_PATHS && searcher->hidden[path];
    return idle || (*turns_of(searcher, &searcher->best, move, path) >> move & 1)
               ? 0
               : moves[move]->promise(searcher, path);
}

typedef struct {
    size_t move;
    size_t path;
    real promise;
} move_choice;

static move_choice choose_move(hscm_searcher *searcher) {
    const uint32_t needed =
        (searcher->options & HSCM_PLAIN ? PLAIN_TOO : 0) | (searcher->hopeful ? HOPEFUL_TOO : 0);
    move_choice choice = {MOVE_COUNT, 0, 0};
    hscm_take_stock(searcher);
    for (size_t move = 0; move < MOVE_COUNT; move++) {
        const uint32_t traits = moves[move]->traits;
        const size_t turns = (traits & needed) != needed ? 0
                             : traits & ON_PATHS         ? searcher->best.path_count
                                                         : 1;
        for (size_t path = 0; path < turns; path++) {
            const real promise = promise_of(searcher, move, path);
            choice = promise > choice.promise ? (move_choice){move, path, promise} : choice;
        }
    }
    return choice;
}

/* A move whose pass the budget refused keeps its turn. */
static void start_trial(hscm_searcher *searcher, move_choice choice) {
    const hscm_move *move = moves[choice.move];
    hscm_model *best = &searcher->best;
    const size_t turns = move->traits & ON_PATHS ? best->path_count : 1;
    for (size_t path = 0; path < turns; path++) {
        searcher->marks[path] =
            path == choice.path ||
            ((move->traits & TOGETHER) && choice.promise > PROMISE_SOON &&
             promise_of(searcher, choice.move, path) > FAIR_SHARE * choice.promise);
        *turns_of(searcher, best, choice.move, path) |= (move_set)searcher->marks[path]
                                                        << choice.move;
    }
    hscm_copy_model(&searcher->trial, best);
    searcher->move = choice.move;
    searcher->target = move->traits & ON_PATHS ? best->paths[choice.path].id : best->next_id;
    searcher->sweeps = 0;
    searcher->lead = 0;
    searcher->pending = move->propose(searcher, choice.path);
    for (size_t path = 0; path < turns; path++) {
        searcher->pending |=
            searcher->marks[path] && path != choice.path && move->propose(searcher, path);
    }
    if (searcher->fit.likelihood.refused) {
        *turns_of(searcher, best, choice.move, choice.path) &= ~((move_set)1 << choice.move);
    } else if (move->traits & SPOILS_CUES) {
        forget_cues(searcher);
        searcher->tried = (move_set)1 << choice.move;
    } else if (move->traits & WRITES_PEAKS) {
        searcher->tried &= ~moves_with(READS_PEAKS);
    }
    searcher->trial.fresh_swings = true;
}

/* ---- The verdict ---- */

/* Fits the trial for as long as it could still win. Returns its advantage. */
static real fit_trial(hscm_searcher *searcher) {
    hscm_fit *fit = &searcher->fit;
    hscm_model *trial = &searcher->trial;
    if (!hscm_begin_fit(fit, trial) || (trial->parameters > searcher->best.parameters &&
                                        (real)trial->parameters > fit->likelihood.sweep.values)) {
        return -REAL_MAX;
    }
    while (hscm_plan_fit(fit, trial, SEARCH_TOLERANCE)) {
        const real hope =
            HOPED_STEPS * (fit->fall + fit->likelihood.law_promise) / trial->quality.trust;
        const real most = hscm_advantage(searcher, trial, &searcher->best, hope);
        const bool hopeless = most < -DECISIVE || (fit->steps > TRIAL_STEPS &&
                                                   hscm_advantage(searcher, trial, &searcher->best,
                                                                  hope / HOPED_STEPS) < 0);
        const bool settling = fit->plunging || ((moves[searcher->move]->traits & STARTS_FAR) &&
                                                fit->steps < TRIAL_STEPS &&
                                                (fit->fall > DECISIVE || fit->steps == 0));
        if (hopeless && !settling) {
            trial->converged = true;
            return real_min(most, -DECISIVE);
        }
        hscm_step_fit(fit, trial);
    }
    hscm_end_fit(fit, trial);
    return hscm_advantage(searcher, trial, &searcher->best, 0);
}

/* A close call is worth a warning. */
static void note_close_call(hscm_searcher *searcher, real advantage) {
    hscm_model *winner = advantage > 0 ? &searcher->trial : &searcher->best;
    const size_t index = hscm_path_with_id(winner, searcher->target);
    const size_t rival = hscm_path_with_id(&searcher->trial, searcher->target);
    const size_t own = hscm_path_with_id(&searcher->best, searcher->target);
    const uint32_t traits = moves[searcher->move]->traits;
    if (moves[searcher->move] == &hscm_move_add && !searcher->hopeful) {
        const bool near = advantage <= 0 && advantage > -MARGINAL_PRICE * searcher->threshold &&
                          hscm_is_misfit(searcher);
        searcher->warnings = near ? HSCM_FAINT_SOURCE : 0;
    }
    if (index == winner->path_count) {
        return;
    }
    uint32_t *warnings = &winner->paths[index].warnings;
    if (traits & REMOVES) {
        *warnings = (*warnings & ~HSCM_MARGINAL) |
                    (advantage > -MARGINAL_PRICE * searcher->threshold ? HSCM_MARGINAL : 0);
    }
    if ((traits & RELOCATES) && rival < searcher->trial.path_count &&
        own < searcher->best.path_count) {
        const bool moved =
            hscm_widths_apart(&searcher->geometry, path_direction(&searcher->trial.paths[rival]),
                              path_direction(&searcher->best.paths[own])) > 1;
        *warnings |= moved && MATH(fabs)(advantage) < DECISIVE ? HSCM_AMBIGUOUS : 0;
    }
}

/* The paths near a change get their turns again, and all do once the trust has changed much. */
static void accept_trial(hscm_searcher *searcher, real advantage) {
    hscm_model *best = &searcher->best;
    const size_t own = hscm_path_with_id(best, searcher->target);
    const size_t changed = hscm_path_with_id(&searcher->trial, searcher->target);
    const bool stays = changed < searcher->trial.path_count;
    const bool placed = stays || own < best->path_count;
    const model_path *centre = stays ? &searcher->trial.paths[changed] : &best->paths[own];
    for (size_t index = 0; placed && index < searcher->trial.path_count; index++) {
        model_path *path = &searcher->trial.paths[index];
        if (hscm_widths_apart(&searcher->geometry, path_direction(centre), path_direction(path)) <
            2 * NEIGHBOURHOOD) {
            path->tried &= index == changed ? (move_set)1 << searcher->move : 0;
        }
    }
    const bool stalled = searcher->trial.quality.pearson - searcher->trial.quality.freedom >
                         (1 - SLIGHT_CHANGE) * (best->quality.pearson - best->quality.freedom);
    searcher->stalls =
        searcher->hopeful && stalled && advantage < CLEAR_MARGIN * searcher->threshold
            ? searcher->stalls + 1
            : 0;
    searcher->hoped &= searcher->hopeful || stalled;
    searcher->hopeful &= searcher->stalls < 2;
    for (size_t index = 0;
         index < searcher->trial.path_count && (moves[searcher->move]->traits & TOGETHER);
         index++) {
        searcher->trial.paths[index].tried &= ~((move_set)1 << searcher->move);
    }
    /* A small change leaves the peaks where they were. */
    const real change = MATH(fabs)(searcher->trial.quality.pearson / best->quality.pearson - 1);
    const bool kept = searcher->scanned && change < SLIGHT_CHANGE / 2 &&
                      searcher->trial.path_count <= best->path_count && hscm_is_misfit(searcher);
    const move_set tried = searcher->tried;
    hscm_copy_model(best, &searcher->trial);
    searcher->accepted++;
    forget_cues(searcher);
    searcher->scanned = kept;
    searcher->warnings = kept ? searcher->warnings : 0;
    searcher->tried = kept ? tried & moves_with(READS_PEAKS) : 0;
    hscm_update_trust(searcher);
    if (hscm_differ_much(best->quality.trust, searcher->tried_trust)) {
        reopen_paths(searcher);
    }
}

/* One sweep can make a source look absent, or double, or likelier at an alias. Where sweeps
 * follow each other, such a move must win by a clear margin in all of them together. */
static bool needs_more_sweeps(const hscm_searcher *searcher, real advantage) {
    const bool counts = (moves[searcher->move]->traits & RELOCATES) ||
                        searcher->trial.path_count != searcher->best.path_count;
    const real margin = has_swings(&searcher->best) ? CLEAR_MARGIN : 1 / CLEAR_MARGIN;
    return searcher->patient && counts && advantage > 0 && advantage < margin * searcher->threshold;
}

/* The padding and the trust change with the model, so two moves could undo each other for ever. A
 * move must therefore win by more, the more moves each path has had. */
static real margin_of(const hscm_searcher *searcher) {
    return LEAST_ADVANTAGE *
           MATH(exp)((real)searcher->accepted / (real)(searcher->best.path_count + 2) - 1);
}

/* Returns whether the trial is decided. One that the budget cut short is not, unless it has won
 * already. */
static bool weigh_trial(hscm_searcher *searcher) {
    const real advantage = fit_trial(searcher) + searcher->lead;
    const bool won = advantage > margin_of(searcher);
    if (searcher->fit.likelihood.refused && !won) {
        return false;
    }
    if (needs_more_sweeps(searcher, advantage)) {
        searcher->lead = advantage;
        return false;
    }
    searcher->pending = false;
    note_close_call(searcher, advantage - margin_of(searcher));
    if (won) {
        accept_trial(searcher, advantage);
    }
    return true;
}

/* Sources that are still missing count as doubt, and may hide each other. So once the cues have run
 * out, the search turns hopeful: it weighs moves at a higher trust, until they stop paying. What it
 * adds must then pass at the trust that it has earned. */
static bool start_hoping(hscm_searcher *searcher) {
    const hscm_model *best = &searcher->best;
    const hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    const real pearson = best->quality.pearson;
    /* On a small array, a second source passes for a channel filter and hides the first. */
    const real rise = best->signal_count == 0 ? hscm_oversampling(sweep, best, pearson)
                                              : hscm_trust(sweep, best, pearson, true) /
                                                    hscm_trust(sweep, best, pearson, false);
    if (searcher->hoped || (searcher->options & HSCM_FAINT_ECHOES) ||
        searcher->listed >= searcher->limit || rise < CLEAR_RATIO) {
        return false;
    }
    searcher->hopeful = searcher->hoped = true;
    searcher->stalls = 0;
    reopen_paths(searcher);
    return true;
}

static void stop_hoping(hscm_searcher *searcher) {
    searcher->hopeful = false;
    searcher->tried = 0;
}

bool hscm_play_moves(hscm_searcher *searcher) {
    while (!searcher->fit.likelihood.refused) {
        if (searcher->pending) {
            if (!weigh_trial(searcher)) {
                return false;
            }
            continue;
        }
        const move_choice choice = choose_move(searcher);
        const bool spent = searcher->best.signal_count > 0 ? choice.promise < PROMISE_CUED
                                                           : choice.move == MOVE_COUNT;
        if (spent && start_hoping(searcher)) {
            continue;
        }
        if (choice.move < MOVE_COUNT) {
            start_trial(searcher, choice);
        } else if (searcher->hopeful) {
            stop_hoping(searcher);
        } else {
            return true;
        }
    }
    return false;
}
