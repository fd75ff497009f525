/* Aliases are directions with the same step of phase between subarrays. The chains hear them alike,
 * and only the beams' pattern tells them apart. With a free power in each beam, any pattern fits,
 * and only the likelihood of the swings under their law favours one alias. So this move reads the
 * signal's power in every beam, and asks at which alias those powers would be likeliest, or whether
 * they are those of two sources. */
#include "moves.h"

#define JUDGING_WORK 250u /* multiply-adds, for one alias in one beam */

/* What one batch holds, in the survey's sums. */
typedef struct {
    swing_reading reading; /* `expected` is for a pattern of 1 */
    lanes pattern;         /* of the alias in hand */
    lanes first_pattern;   /* of the path where it is */
} heard_batch;

typedef struct {
    size_t alias;
    real fall;  /* in cost, from a signal that is always off */
    real scale; /* of the signal's power */
    swing_law law;
} alias_guess;

static hscm_direction alias_of(const hscm_network *network, hscm_direction direction,
                               size_t alias) {
    for (size_t axis = 0; axis < AXES; alias /= network->subarray[axis++]) {
        const real subarray = (real)network->subarray[axis];
        direction.along[axis] +=
            (real)(alias % network->subarray[axis]) / (subarray * network->geometry->spacing[axis]);
    }
    return direction;
}

static size_t pattern_rays(const model_path *path) {
    return path_is_spread(path) ? 2 : 1;
}

/* The power that the chains take from there. A spread, and the array's errors, fill in the nulls.
 */
static void write_patterns(hscm_likelihood *likelihood, const model_path *path, size_t alias,
                           heard_batch *heard) {
    const hscm_network *network = likelihood->terms.network;
    hscm_wave waves[2];
    for (size_t ray = 0; ray < pattern_rays(path); ray++) {
        hscm_direction direction = alias_of(network, path_direction(path), alias);
        for (size_t axis = 0; axis < AXES; axis++) {
            direction.along[axis] += (ray ? -1 : 1) * MATH(sqrt)(path->widths[axis].value);
        }
        waves[ray] = hscm_wave_of(network, direction, 0, false);
    }
    for (size_t index = 0; index < all_batches(&likelihood->sweep); index++) {
        const hscm_batch batch = hscm_prepared_batch(&likelihood->sweep, index);
        if (!network->closed_form) {
            hscm_load_weights(network, index % likelihood->sweep.batches, &batch.setting);
        }
        lanes pattern = lanes_of(USUAL_ERRORS * USUAL_ERRORS);
        for (size_t ray = 0; ray < pattern_rays(path); ray++) {
            hscm_respond(network, &batch.setting, &waves[ray], 1, likelihood->terms.ray);
            for (size_t chain = 0; chain < network->chains; chain++) {
                pattern = cl_add_norm(pattern, likelihood->terms.ray[chain]);
            }
        }
        heard[index].pattern = pattern;
    }
}

/* From the beams in which the signal is clearly on: the mean and the scatter of the logarithm of
 * its swings, which give the scale and the shape of the law. */
static alias_guess guess_law(const heard_batch *heard, size_t batches, size_t alias) {
    lanes sums[4] = {lanes_of(0), lanes_of(0), lanes_of(0), lanes_of(0)};
    for (const heard_batch *own = heard; own < heard + batches; own++) {
        const lanes power = lanes_max(own->reading.measured - 1, REAL_EPSILON);
        const lanes sharpness = own->reading.looks * (power / (1 + power)) * (power / (1 + power));
        const lanes weight = sharpness * sharpness /
                             (sharpness * sharpness + CLEAR_SIGMAS * CLEAR_SIGMAS) * power /
                             (2 + power);
        const lanes swing = lanes_log(power / (own->reading.expected * own->pattern));
        sums[0] += weight;
        sums[1] += weight * swing;
        sums[2] += weight * swing * swing;
        sums[3] += weight / (sharpness + REAL_EPSILON);
    }
    const real total = real_max(lanes_total(&sums[0]), REAL_MIN);
    const real mean = lanes_total(&sums[1]) / total;
    const real scatter =
        real_clamp((lanes_total(&sums[2]) - lanes_total(&sums[3]) / 2) / total - mean * mean,
                   2 / STEADIEST_SHAPE, 1);
    return (alias_guess){alias, 0, MATH(exp)(mean + scatter / 2), {1 / scatter, FIRST_OFF_SHARE}};
}

static alias_guess judge_alias(const heard_batch *heard, size_t batches, size_t alias) {
    alias_guess guess = guess_law(heard, batches, alias);
    lanes fall = lanes_of(0);
    for (const heard_batch *own = heard; own < heard + batches; own++) {
        swing_reading reading = own->reading;
        reading.expected *= own->pattern * guess.scale;
        swing_verdict verdict;
        hscm_judge_swing(&reading, guess.law, &verdict);
        const lanes power = verdict.swing * reading.expected;
        fall +=
            2 * reading.looks * (reading.measured * power / (1 + power) - lanes_log(1 + power)) -
            lanes_above(reading.looks, lanes_of(0), verdict.prior, lanes_of(0));
    }
    guess.fall = lanes_total(&fall);
    return guess;
}

/* Two bursty sources of one power, at the path and at the alias in hand: which of them are
 * likeliest to be on in each beam. Returns the fall in cost from both being off. */
static real judge_bursts(const heard_batch *own, real scale, lanes on[2]) {
    const swing_reading *reading = &own->reading;
    const lanes looks = reading->looks * MILD_SHAPE / (reading->looks + MILD_SHAPE);
    lanes best = on[0] = on[1] = lanes_of(0);
    for (int state = 1; state < 4; state++) {
        const lanes first = lanes_of((real)(state & 1));
        const lanes second = lanes_of((real)(state >> 1));
        const lanes power =
            reading->expected * scale * (first * own->first_pattern + second * own->pattern);
        const lanes fall =
            2 * looks * (reading->measured * power / (1 + power) - lanes_log(1 + power));
        on[0] = lanes_above(fall, best, first, on[0]);
        on[1] = lanes_above(fall, best, second, on[1]);
        best = lanes_above(fall, best, fall, best);
    }
    return lanes_total(&best);
}

/* The power of each is tried in steps of 1.5 dB, from that of a law that covers both. */
static alias_guess judge_second(const heard_batch *heard, size_t batches, size_t alias,
                                real scale) {
    alias_guess guess = {alias, 0, scale, {MILD_SHAPE, REAL(0.5)}};
    for (int step = 0; step < SECOND_SCALES; step++, scale /= ROOT_TWO) {
        real fall = 0;
        lanes on[2];
        for (const heard_batch *own = heard; own < heard + batches; own++) {
            fall += judge_bursts(own, scale, on);
        }
        guess.scale = fall > guess.fall ? scale : guess.scale;
        guess.fall = real_max(fall, guess.fall);
    }
    return guess;
}

static bool listen(hscm_searcher *searcher, size_t path, heard_batch *heard) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_model *trial = &searcher->trial;
    const uint64_t patterns =
        pattern_rays(&trial->paths[path]) * response_work(&searcher->network, false, false);
    if (!hscm_pay(likelihood,
                  hscm_pass_work(likelihood, trial,
                                 searcher->network.reach * (patterns + JUDGING_WORK)))) {
        return false;
    }
    write_patterns(likelihood, &trial->paths[path], 0, heard);
    hscm_start_pass(&likelihood->terms, trial, false);
    for (size_t index = 0; index < all_batches(&likelihood->sweep); index++, heard++) {
        hscm_enter_batch(&likelihood->terms, &likelihood->sweep, index);
        hscm_read_swing(&likelihood->terms, hscm_signal_at(trial, path), likelihood->products,
                        &heard->reading);
        heard->first_pattern = heard->pattern;
        heard->reading.expected /= heard->pattern;
    }
    return true;
}

static hscm_placement place_alias(const hscm_searcher *searcher, const model_path *path,
                                  size_t alias) {
    return hscm_place(&searcher->geometry,
                      alias_of(&searcher->network, path_direction(path), alias));
}

/* The best of the other aliases that are free and in the sector: for the signal alone, or for a
 * `second` source beside it. */
static alias_guess best_alias(hscm_searcher *searcher, size_t index, heard_batch *heard,
                              alias_guess own, bool second) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const model_path *path = &searcher->trial.paths[index];
    const size_t batches = all_batches(&likelihood->sweep);
    alias_guess best = {0, -REAL_MAX, 0, {0, 0}};
    for (size_t alias = 1; alias < searcher->network.reach; alias++) {
        const hscm_placement placement = place_alias(searcher, path, alias);
        if (placement.visible && placement.inside &&
            hscm_clearance(&searcher->trial, placement.twin) > UNRESOLVED) {
            write_patterns(likelihood, path, alias, heard);
            const alias_guess guess = second ? judge_second(heard, batches, alias, own.scale)
                                             : judge_alias(heard, batches, alias);
            best = guess.fall > best.fall ? guess : best;
        }
    }
    return best;
}

static bool has_aliases(const hscm_searcher *searcher) {
    return !searcher->network.shared && searcher->network.reach > 1 && !searcher->network.chosen;
}

static real promise_alias(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    const size_t signal = hscm_signal_at(best, path);
    return has_aliases(searcher) && hscm_is_lone(best, path) && is_unsteady(&best->signals[signal])
               ? PROMISE_ALIAS
               : 0;
}

/* Moves a path of the trial to its likeliest alias, and gives its signal the law that it has there.
 * Returns the lead of the best other alias, or -REAL_MAX if the budget allows no look. */
static real move_to_likeliest(hscm_searcher *searcher, size_t index) {
    hscm_model *trial = &searcher->trial;
    heard_batch *heard = (heard_batch *)searcher->fit.likelihood.sums;
    if (!has_aliases(searcher) || !listen(searcher, index, heard)) {
        return -REAL_MAX;
    }
    const alias_guess own = judge_alias(heard, all_batches(&searcher->fit.likelihood.sweep), 0);
    const alias_guess rival = best_alias(searcher, index, heard, own, false);
    const alias_guess *likeliest = rival.fall > own.fall ? &rival : &own;
    const size_t signal = hscm_signal_at(trial, index);
    model_path *path = &trial->paths[index];
    place_path(path, place_alias(searcher, path, likeliest->alias).twin);
    path->tried = path->warnings = 0;
    hscm_scale_power(&trial->signals[signal], likeliest->scale);
    hscm_set_law(trial, signal, likeliest->law);
    return rival.fall - own.fall;
}

static bool propose_alias(hscm_searcher *searcher, size_t index) {
    const real lead = move_to_likeliest(searcher, index);
    uint32_t *warnings = &searcher->best.paths[index].warnings;
    *warnings = lead > -DECISIVE ? *warnings | HSCM_AMBIGUOUS : *warnings & ~HSCM_AMBIGUOUS;
    return lead > 0;
}

/* A burst that misses its own beams leaves a faint peak at an alias, which seems steady. So where
 * other signals swing, a path that is below the noise is tried as a burst at another alias. */
static real promise_burst(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    return has_aliases(searcher) && hscm_is_lone(best, path) && has_swings(best) &&
                   !is_unsteady(&best->signals[hscm_signal_at(best, path)]) &&
                   !path_is_spread(&best->paths[path]) && may_swing(searcher, best) &&
                   hscm_path_power(best, path) < signal_power(best, &best->noise)
               ? PROMISE_LATER
               : 0;
}

static bool propose_burst(hscm_searcher *searcher, size_t path) {
    return move_to_likeliest(searcher, path) > 0;
}

const hscm_move hscm_move_burst = {promise_burst, propose_burst, ON_PATHS | RELOCATES | STARTS_FAR};

const hscm_move hscm_move_alias = {promise_alias, propose_alias, ON_PATHS | RELOCATES | STARTS_FAR};

/* A signal that is off in some beams and swings widely in the others may be two bursty ones. That
 * is asked first, since the best alias for one signal may be neither of theirs. */
static real promise_second(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    if (!(promise_alias(searcher, path) > 0) || !may_grow(searcher, best) ||
        !may_swing(searcher, best)) {
        return 0;
    }
    return best->signals[hscm_signal_at(best, path)].law.shape < MILD_SHAPE ? PROMISE_SECOND : 0;
}

/* The fit moves one swing at a time, so it could not hand a beam from one of the two to the other.
 */
static bool propose_second(hscm_searcher *searcher, size_t index) {
    hscm_model *trial = &searcher->trial;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    heard_batch *heard = (heard_batch *)likelihood->sums;
    if (!listen(searcher, index, heard)) {
        return false;
    }
    const alias_guess guess =
        best_alias(searcher, index, heard,
                   judge_alias(heard, all_batches(&searcher->fit.likelihood.sweep), 0), true);
    if (guess.alias == 0) {
        return false;
    }
    model_path *path = &trial->paths[index];
    const size_t first = hscm_signal_at(trial, index);
    hscm_scale_power(&trial->signals[first], guess.scale);
    const size_t second = hscm_add_source(trial, place_alias(searcher, path, guess.alias).twin,
                                          signal_power(trial, &trial->signals[first]));
    memcpy(anchor_of(trial, second)->widths, path->widths, sizeof path->widths);
    path->tried = 0;
    hscm_set_law(trial, first, guess.law);
    hscm_set_law(trial, second, guess.law);
    write_patterns(likelihood, path, guess.alias, heard);
    for (size_t batch = 0; batch < all_batches(&likelihood->sweep); batch++) {
        lanes on[2];
        judge_bursts(&heard[batch], guess.scale, on);
        swings_of(trial, first)[batch] = on[0];
        swings_of(trial, second)[batch] = on[1];
    }
    return true;
}

const hscm_move hscm_move_second_alias = {promise_second, propose_second, ON_PATHS};

/* The powers of two steady sources, at the path and at the alias in hand, by least squares on the
 * relative errors. Returns the squares that are left, and those that the first alone leaves. */
static real fit_steady_pair(const heard_batch *heard, size_t batches, real scales[2], real *alone) {
    enum { FIRST, CROSS, SECOND, FIRST_SCORE, SECOND_SCORE, TOTAL, SUMS };
    lanes sums[SUMS];
    memset(sums, 0, sizeof sums);
    for (const heard_batch *own = heard; own < heard + batches; own++) {
        const lanes level = lanes_max(own->reading.measured, 1);
        const lanes weight = own->reading.looks / (level * level);
        const lanes first = own->reading.expected * own->first_pattern;
        const lanes second = own->reading.expected * own->pattern;
        const lanes power = own->reading.measured - 1;
        sums[FIRST] += weight * first * first;
        sums[CROSS] += weight * first * second;
        sums[SECOND] += weight * second * second;
        sums[FIRST_SCORE] += weight * first * power;
        sums[SECOND_SCORE] += weight * second * power;
        sums[TOTAL] += weight * power * power;
    }
    real totals[SUMS];
    for (size_t i = 0; i < SUMS; i++) {
        totals[i] = lanes_total(&sums[i]);
    }
    const real single = totals[FIRST_SCORE] / totals[FIRST];
    const real shared = totals[CROSS] / totals[FIRST];
    const real score = totals[SECOND_SCORE] - shared * totals[FIRST_SCORE];
    scales[1] = score / (totals[SECOND] - shared * totals[CROSS]);
    scales[0] = single - shared * scales[1];
    *alone = totals[TOTAL] - single * totals[FIRST_SCORE];
    return scales[0] > 0 && scales[1] > 0 ? *alone - scales[1] * score : REAL_MAX;
}

/* A signal that is never off may be two steady ones. */
static real promise_steady(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    if (!(promise_alias(searcher, path) > 0) || !may_grow(searcher, best)) {
        return 0;
    }
    return best->signals[hscm_signal_at(best, path)].law.off < FIRST_OFF_SHARE ? PROMISE_SIMPLER
                                                                               : 0;
}

static bool propose_steady(hscm_searcher *searcher, size_t index) {
    hscm_model *trial = &searcher->trial;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    heard_batch *heard = (heard_batch *)likelihood->sums;
    if (!listen(searcher, index, heard)) {
        return false;
    }
    real least = REAL_MAX;
    real alone = 0;
    real scales[2] = {0, 0};
    hscm_direction direction = {{0, 0}};
    for (size_t alias = 1; alias < searcher->network.reach; alias++) {
        const hscm_placement placement = place_alias(searcher, &trial->paths[index], alias);
        write_patterns(likelihood, &trial->paths[index], alias, heard);
        real own[2];
        const real left = fit_steady_pair(heard, all_batches(&likelihood->sweep), own, &alone);
        if (left < least && placement.visible) {
            least = left;
            memcpy(scales, own, sizeof own);
            direction = placement.twin;
        }
    }
    if (!(least < GREATER_PART * alone)) {
        return false;
    }
    const size_t first = hscm_signal_at(trial, index);
    hscm_add_source(trial, direction, scales[1] * signal_power(trial, &trial->signals[first]));
    hscm_scale_power(&trial->signals[first], scales[0]);
    hscm_set_law(trial, first, (swing_law){0, 0});
    return true;
}

const hscm_move hscm_move_steady_pair = {promise_steady, propose_steady, ON_PATHS};

/* The nearest other path to one of this one's aliases, or else the path itself. */
static size_t alias_partner(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    size_t partner = path;
    real least = UNRESOLVED;
    for (size_t other = 0; other < best->path_count; other++) {
        const real miss =
            hscm_widths_from_alias(&searcher->network, path_direction(&best->paths[path]),
                                   path_direction(&best->paths[other]));
        if (miss < least && paths_apart(best, path, other) > 1 && hscm_is_lone(best, other)) {
            partner = other;
            least = miss;
        }
    }
    return partner;
}

/* Two sources at each other's aliases may be one whose power swings. */
static real promise_absorb(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    return (hscm_is_misfit(searcher) || has_swings(best)) &&
                   hscm_signal_at(best, path) < best->signal_count &&
                   alias_partner(searcher, path) != path
               ? PROMISE_LATER
               : 0;
}

static bool propose_absorb(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    const size_t partner = alias_partner(searcher, path);
    const real share = hscm_path_power(trial, partner) / hscm_path_power(trial, path);
    hscm_remove_path(trial, partner);
    if (!may_swing(searcher, trial)) {
        return false;
    }
    const size_t signal = hscm_signal_at(trial, in_trial(searcher, path));
    hscm_scale_power(&trial->signals[signal], 2 * (1 + share));
    hscm_set_law(trial, signal, (swing_law){2, FIRST_OFF_SHARE});
    if (trial->signals[signal].links == 1) {
        move_to_likeliest(searcher, in_trial(searcher, path));
    }
    return true;
}

const hscm_move hscm_move_absorb_alias = {promise_absorb, propose_absorb, ON_PATHS};

/* A new source that may not pay as a steady one. The scan's peak may be any of its aliases. */
static real promise_unsteady(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return may_swing(searcher, &searcher->best) && hscm_diffuse_peak(searcher) ? PROMISE_LATER : 0;
}

static bool propose_unsteady(hscm_searcher *searcher, size_t path) {
    (void)path;
    hscm_model *trial = &searcher->trial;
    const hscm_peak *peak = hscm_diffuse_peak(searcher);
    hscm_set_law(trial, add_peak(trial, peak, 2), (swing_law){1, FIRST_OFF_SHARE});
    move_to_likeliest(searcher, trial->path_count - 1);
    return true;
}

const hscm_move hscm_move_add_unsteady = {promise_unsteady, propose_unsteady, READS_PEAKS};
