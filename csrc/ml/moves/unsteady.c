/* A signal, or the noise, gets a power of its own in every beam. */
#include "moves.h"

/* The best law for swings of that scatter lowers the cost by beams * (d - 1 - log d), where d is
 * their scatter over that of sampling. All signals' swings are taken out of the misfit together. */
static real promise_of(const hscm_searcher *searcher, size_t index) {
    const hscm_model *best = &searcher->best;
    const swing_cues *cues = searcher->cues.signals;
    if (!searcher->surveyed || !(cues[index].beams > 0) || !may_swing(searcher, best)) {
        return 0;
    }
    real fall = cues[index].squares;
    for (size_t signal = 0; signal < best->signal_count; signal++) {
        fall += signal != index && index < best->signal_count
                    ? real_min(cues[signal].squares, cues[index].squares)
                    : 0;
    }
    const real scatter =
        hscm_pricing_after(searcher, fall).trust * cues[index].divergence / cues[index].beams;
    if (!(scatter > 1) || cues[index].beams * (scatter - 1 - MATH(log)(scatter)) <
                              PROMISING_SHARE * EFFECT_PRICE * searcher->threshold) {
        return 0;
    }
    return real_max(hscm_expected_advantage(searcher,
                                            real_max(cues[index].squares, cues[index].divergence) *
                                                (1 - 1 / scatter),
                                            EFFECT_PRICE),
                    PROMISE_SOON);
}

static swing_law first_law(const swing_cues *cues, bool may_be_off) {
    const real shape = real_clamp(cues->beams / real_max(cues->scatter, REAL_MIN),
                                  may_be_off ? 2 : MILD_SHAPE, STEADIEST_SHAPE);
    return (swing_law){shape, may_be_off ? real_min(1 / shape, FIRST_OFF_SHARE) : 0};
}

static real promise_swing(const hscm_searcher *searcher, size_t path) {
    const size_t signal = hscm_signal_at(&searcher->best, path);
    return signal < searcher->best.signal_count ? promise_of(searcher, signal) : 0;
}

static bool propose_swing(hscm_searcher *searcher, size_t path) {
    const size_t signal = hscm_signal_at(&searcher->trial, path);
    if (!may_swing(searcher, &searcher->trial)) {
        return false;
    }
    hscm_set_law(&searcher->trial, signal, first_law(&searcher->cues.signals[signal], true));
    return true;
}

const hscm_move hscm_move_swing = {promise_swing, propose_swing, ON_PATHS | TOGETHER};

static real promise_noise(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return real_min(promise_of(searcher, searcher->best.signal_count), PROMISE_LAST);
}

static bool propose_noise(hscm_searcher *searcher, size_t path) {
    (void)path;
    const size_t noise = searcher->trial.signal_count;
    hscm_set_law(&searcher->trial, noise, first_law(&searcher->cues.signals[noise], false));
    return true;
}

const hscm_move hscm_move_swing_noise = {promise_noise, propose_noise, 0};
