/* The loop over the moves. */
#include "search.h"
#include "thresholds.h"

/* The dearest come last. A `decisive` move that explains most of the misfit spares them their turn.
 * Free chains are not decisive, since they can mimic a close echo. */
static const struct {
    hscm_move *play;
    bool decisive;
} moves[] = {
    {hscm_move_spread, true},        {hscm_move_curvature, true},
    {hscm_move_chain_gains, false},  {hscm_move_chain_phases, false},
    {hscm_move_antenna_gains, true}, {hscm_move_echo, true},
    {hscm_move_unsteady, true},
};
#define MOVE_COUNT (sizeof moves / sizeof *moves)

bool hscm_is_promising(hscm_searcher *searcher, hscm_model *freed, real share) {
    const hscm_model *best = &searcher->best;
    const real excess = hscm_excess(searcher, best);
    if (excess == 0) {
        return false;
    }
    /* The cost counts a large misfit more gently than Pearson's statistic does. */
    const real surplus = real_min((best->misfit - 1) * best->freedom, best->cost);
    return model_loss(best) - hscm_promised_loss(&searcher->fit, freed) >
           real_max(share * surplus, searcher->threshold);
}

/* No effect explains the sweep of a wrong plan, and a move could go on trying for minutes. So each
 * has a budget of its own. One that runs out of it leaves its model in doubt. */
static bool play_move(hscm_searcher *searcher, hscm_move *move, uint64_t allowance) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const uint64_t budget = likelihood->budget;
    const bool capped = likelihood->spent < budget && allowance < budget - likelihood->spent;
    likelihood->budget = capped ? likelihood->spent + allowance : budget;
    hscm_copy_model(&searcher->branch, &searcher->best);
    const bool played = move(searcher, &searcher->branch);
    if (capped && likelihood->refused) {
        likelihood->refused = false;
        searcher->branch.doubts |= HSCM_NOT_CONVERGED;
    }
    likelihood->budget = budget;
    return played;
}

/* One effect can pass for another, as a near source does for several echoes. So each move starts
 * from the same model, and only the best is kept. Returns its index, or MOVE_COUNT for none. */
static size_t play_round(hscm_searcher *searcher, uint32_t played, uint64_t allowance) {
    const real decided = DECIDED_SHARE * hscm_excess(searcher, &searcher->best);
    const hscm_model *rival = &searcher->best;
    size_t winner = MOVE_COUNT;
    for (size_t move = 0; move < MOVE_COUNT && !searcher->fit.likelihood.refused; move++) {
        if (!(played >> move & 1) && play_move(searcher, moves[move].play, allowance) &&
            hscm_advantage(searcher, &searcher->branch, rival) > 0) {
            hscm_copy_model(&searcher->winner, &searcher->branch);
            rival = &searcher->winner;
            winner = move;
            if (moves[move].decisive && hscm_excess(searcher, rival) < decided) {
                break;
            }
        }
    }
    if (winner < MOVE_COUNT) {
        hscm_copy_model(&searcher->best, &searcher->winner);
        hscm_copy_model(&searcher->fullest, &searcher->winner);
    }
    return winner;
}

static void play_rounds(hscm_searcher *searcher) {
    const hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const uint64_t allowance =
        MOVE_SEARCHES * likelihood->spent + MOVE_PASSES * hscm_plain_pass(likelihood);
    uint32_t played = 0;
    for (int round = 0; round < MOST_ROUNDS && !(searcher->best.doubts & HSCM_NOT_CONVERGED);
         round++) {
        const size_t winner = play_round(searcher, played, allowance);
        if (winner == MOVE_COUNT) {
            break;
        }
        played |= 1U << winner;
    }
}

/* A misfit that creeps up never jumps, but it does pass a rung. */
static bool has_risen(real misfit, real last) {
    return last > 0 &&
           (misfit >= SETTLED_RATIO * last || MATH(floor)(MATH(log)(misfit) / MISFIT_RUNG) >
                                                  MATH(floor)(MATH(log)(last) / MISFIT_RUNG));
}

void hscm_search_scene(hscm_searcher *searcher, hscm_last_search last) {
    hscm_model *best = &searcher->best;
    const size_t started = best->signal_count;
    hscm_settle_signals(searcher, best, &searcher->fullest);
    const bool risen = hscm_excess(searcher, best) > 0 && has_risen(best->misfit, last.misfit);
    const bool undone = hscm_undo_spreads(searcher, best, risen);
    if (undone) {
        hscm_settle_signals(searcher, best, &searcher->fullest);
    }
    if (!searcher->fit.likelihood.terms.network->whole) {
        hscm_try_rivals(searcher, best);
    }
    const bool settled = last.settled && !risen && !undone &&
                         (hscm_excess(searcher, best) > 0 ||
                          (best->signal_count == started && !hscm_may_join(searcher, best)));
    if (!settled && !(searcher->options & HSCM_PLAIN)) {
        play_rounds(searcher);
    }
    if (best->unseen >= TOLERANCE) {
        hscm_copy_model(&searcher->trial, best);
        if (hscm_refine(&searcher->fit, &searcher->trial, TOLERANCE)) {
            hscm_copy_model(best, &searcher->trial);
        }
    }
}
