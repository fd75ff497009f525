#include "phases.h"
#include "tuning.h"

/* The square of (1 + j t/4) / (1 - j t/4) turns by 4 atan(t/4). That is about t, and needs no sine.
 */
static void turn_phasors(const hscm_phase_search *search, const real *turns, cx *out) {
    for (size_t i = 0; i < search->link->shifters.count; i++) {
        const cx quarter = {1, turns[i] / 4};
        const cx half = cx_div(quarter, cx_conj(quarter));
        out[i] = cx_mul(search->phasors[i], cx_mul(half, half));
    }
}

/* The logarithm, so that one tolerance serves faint users and strong ones. */
static real log_rate(const void *context, const real *turns, real *gradient) {
    const hscm_phase_search *search = context;
    turn_phasors(search, turns, search->turned);
    const real rate = hscm_sum_rate(search->link, search->turned, gradient);
    if (!(rate >= REAL_MIN && rate <= REAL_MAX)) {
        return -REAL_INFINITY;
    }
    for (size_t i = 0; i < search->link->shifters.count; i++) {
        gradient[i] = search->held[i] ? 0 : gradient[i] / (rate + rate * turns[i] * turns[i] / 16);
    }
    return MATH(log)(rate);
}

static real improve_phasors(const hscm_phase_search *search, size_t steps) {
    const real value = hscm_climb(search->climber, steps);
    turn_phasors(search, search->climber->point, search->phasors);
    return value;
}

/* Points each chain at one user. Start 0 deals the chains out in turn, and start 1 in runs; the
 * later ones begin with other users, and the last two point every chain at all of them. */
static void deal_chains(const hscm_uplink *link, size_t start, cx *phasors) {
    const hscm_shifters *shifters = &link->shifters;
    const size_t users = link->users;
    const size_t reach = shifters->reach;
    const size_t chains = shifters->chains / shifters->ports;
    const size_t aims = start + 2 >= COLD_STARTS ? users : 1;
    for (size_t chain = 0; chain < shifters->chains; chain++, phasors += reach) {
        const size_t port = port_of_chain(shifters, chain);
        const size_t own = chain - port * chains;
        const size_t dealt = (start % 2 ? own * users / chains : chain) + start / 2;
        memset(phasors, 0, reach * sizeof *phasors);
        for (size_t aim = 0; aim < aims; aim++) {
            const size_t signal = signal_of_user(link, (dealt + aim) % users);
            const size_t path = lead_on_port(link, signal, port);
            const cx turn = cx_phasor(GOLDEN_ANGLE * (real)(aim * (chain + aim) % 64));
            add_multiple(phasors, response_at_chain(link, path, chain),
                         cx_scale(turn, 1 / MATH(sqrt)(link->modes.lobes[path].power)), reach);
        }
        /* Two chains with the same antennas and phases would stay alike, so a spare one starts with
         * its beam split. */
        const size_t parts = shifters->shared && own >= users ? own - users + 2 : 1;
        for (size_t i = 0; i < reach; i++) {
            const cx arrival = cx_mul(phasors[i], shifters->gains[chain * reach + i]);
            phasors[i] = hscm_unit_phasor(cx_scale(arrival, i * parts / reach % 2 ? -1 : 1));
        }
    }
}

/* Returns false if there is no start. */
static bool load_start(const hscm_shifters *shifters, const float *start, cx *phasors) {
    if (!start || !hscm_read_phasors(shifters, start, phasors)) {
        return false;
    }
    for (size_t i = 0; i < shifters->count && shifters->bits; i++) {
        (void)hscm_round_phasor(shifters, &phasors[i], 1);
    }
    return true;
}

/* Climbs from `phasors`, and keeps the result unless the best so far is better. That is NULL for
 * the first start. Returns the log rate of what is kept. */
static real try_start(const hscm_phase_search *search, size_t steps, const real *best) {
    search->climber->stride = 0;
    const real value = improve_phasors(search, steps);
    if (best && !(value > *best)) {
        return *best;
    }
    memcpy(search->best, search->phasors, search->link->shifters.count * sizeof(cx));
    return value;
}

static real climb_from_best(const hscm_phase_search *search, size_t steps, real best) {
    memcpy(search->phasors, search->best, search->link->shifters.count * sizeof(cx));
    return steps ? real_max(improve_phasors(search, steps), best) : best;
}

static real search_cold(const hscm_phase_search *search) {
    real best = 0;
    for (size_t start = 0; start < COLD_STARTS; start++) {
        deal_chains(search->link, start, search->phasors);
        best = try_start(search, TRIAL_STEPS, start ? &best : NULL);
    }
    return climb_from_best(search, FINAL_STEPS, best);
}

/* The start is in `phasors`, and its log rate goes to `before`. It has one rival, since no climb
 * finds a user whom the last beam did not hear. */
static real search_warm(const hscm_phase_search *search, real *before) {
    const real warm = try_start(search, WARM_STEPS, NULL);
    *before = search->climber->origin;
    deal_chains(search->link, 0, search->phasors);
    const real best = try_start(search, RIVAL_STEPS, &warm);
    return climb_from_best(search, best > warm ? RIVAL_STEPS : 0, best);
}

/* The phases that lie nearest to a setting are fixed first. */
static real round_in_stages(const hscm_phase_search *search) {
    const hscm_shifters *shifters = &search->link->shifters;
    hscm_align_phasors(shifters, search->phasors);
    for (size_t stage = 1;; stage++) {
        const real limit = stage < ROUNDING_STAGES ? (real)stage / (2 * ROUNDING_STAGES) : 1;
        for (size_t i = 0; i < shifters->count; i++) {
            search->held[i] =
                search->held[i] || hscm_round_phasor(shifters, &search->phasors[i], limit);
        }
        const real value = improve_phasors(search, ROUNDING_STEPS);
        if (stage == ROUNDING_STAGES) {
            return value;
        }
    }
}

void hscm_choose_phases(const hscm_phase_search *search, const float *start) {
    const hscm_shifters *shifters = &search->link->shifters;
    hscm_climber *climber = search->climber;
    climber->hill = log_rate;
    climber->context = search;
    climber->count = shifters->count;
    climber->work = hscm_rate_work(search->link) + 16 * shifters->count;
    climber->first_move = FIRST_TURN;
    climber->widest_move = WIDEST_TURN;
    climber->least_gain = LEAST_RATE_GAIN;
    memset(search->held, 0, shifters->count * sizeof *search->held);

    const bool warm = load_start(shifters, start, search->phasors);
    real before = -REAL_INFINITY;
    real after = warm ? search_warm(search, &before) : search_cold(search);
    if (shifters->bits) {
        after = round_in_stages(search);
    }
    /* Rounding may lose more than the climb has gained. */
    if (after > -REAL_INFINITY && after <= before) {
        (void)load_start(shifters, start, search->phasors);
    }
}
