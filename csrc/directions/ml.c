/* Maximum likelihood: which sources there are, and how well they are known.
 *
 * Sources are added one at a time where the whitened residual peaks, and each is judged by its
 * gain: twice the fall in cost. docs/method.md gives the reasons for the thresholds.
 */
#include "likelihood.h"

#include <string.h>

#define ROUGH 0.03 /* tolerances of hscm_refine(), while searching and at the end */
#define FINE 1e-6
#define PATIENCE 24u /* doubtful sources in a row, after which the count stops looking */
#define EXCHANGES 4
#define DECISIVE 9.2 /* the gain of a likelihood ratio of 100 */

typedef struct {
    hscm_likelihood fit;
    hscm_model best;
    hscm_model other;
    double *variances;
    double threshold; /* noise alone passes this gain in about one sweep of 1000 */
    size_t limit;     /* of sources in `best`; `other` has room for one more */
    bool counting;
} search;

static void copy_model(hscm_model *to, const hscm_model *from) {
    double *values = to->values;
    memcpy(values, from->values, hscm_parameters(from) * sizeof *values);
    *to = *from;
    to->values = values;
}

static void append_source(hscm_model *model, double phase, double power) {
    double *last = model->values + 2 * model->count++;
    last[2] = last[0];
    last[0] = phase;
    last[1] = power;
}

/* The part of the misfit that chance does not explain. */
static double excess_misfit(const search *s, const hscm_model *model) {
    return fmax(model->misfit - 1 - 4 * s->fit.scatter / hscm_freedom(&s->fit, model), 0);
}

/* How near a source is to another of `least` power or more: from 1 on top of it, falling as the
 * array's main lobe does and then as its side lobes do. */
static double crowding(const search *s, const hscm_model *model, size_t source, double least) {
    double most = 0;
    for (size_t l = 0; l < model->count; l++) {
        if (l != source && model->values[2 * l + 1] >= least) {
            const double apart = hscm_wrap_phase(model->values[2 * l] - model->values[2 * source]) *
                                 (double)s->fit.antennas;
            most = fmax(most, 1 / (1 + apart * apart / 12));
        }
    }
    return most;
}

/* Array errors pose as sources 15 dB or more below the strongest. Faintness goes from 0 at 12 dB
 * down to 1 at 17 dB down, for the power beyond what a stronger neighbour accounts for. */
static double faintness(const search *s, const hscm_model *model, size_t source) {
    const double power = model->values[2 * source + 1];
    double strongest = 0;
    for (size_t l = 0; l < model->count; l++) {
        strongest = fmax(strongest, model->values[2 * l + 1]);
    }
    const double own = power * (1 - crowding(s, model, source, power)) / strongest;
    return fmin(fmax((0.063 - own) / (0.063 - 0.02), 0), 1);
}

/* The gain that a source needs to be kept, after `doubts` others that fell short. */
static double needed_gain(const search *s, const hscm_model *model, size_t source, size_t doubts) {
    if (!s->counting) {
        return s->threshold;
    }
    /* Array error gathers in a few directions, most of all beside a strong source. */
    const double excess = excess_misfit(s, model);
    const double share = 0.3 + 8 * crowding(s, model, source, model->values[2 * source + 1]);
    const double surcharge = s->threshold * ((double)doubts + 3 * excess) +
                             share * excess * hscm_freedom(&s->fit, model);
    return s->threshold * (1 + excess) + faintness(s, model, source) * surcharge;
}

/* Returns the gain. */
static double add_source(const search *s, hscm_model *model) {
    const double before = model->cost;
    double phase;
    double power;
    if (!hscm_scan(&s->fit, model, NULL, &phase, &power)) {
        return 0;
    }
    append_source(model, phase, power);
    hscm_refine(&s->fit, model, ROUGH);
    return 2 * (before - model->cost);
}

/* Finds the source with the least to show for itself. Returns the gain that its power's standard
 * error suggests, over the gain that it needs. */
static double least_certain(const search *s, hscm_model *model, size_t *source) {
    double least = HUGE_VAL;
    hscm_variances(&s->fit, model, s->variances);
    *source = 0;
    for (size_t l = 0; l < model->count; l++) {
        const double power = model->values[2 * l + 1];
        const double margin = power * power / s->variances[2 * l + 1] / needed_gain(s, model, l, 0);
        if (margin < least) {
            least = margin;
            *source = l;
        }
    }
    return least;
}

/* Until the last real source is in, the others are misfit too. So the search goes on past a
 * doubtful source, and keeps the last model that passed. */
static void grow(search *s) {
    size_t doubts = 0;
    size_t faint = 0;
    copy_model(&s->other, &s->best);
    for (size_t round = 0; round < 2 * s->limit && s->other.count < s->limit; round++) {
        const double gain = add_source(s, &s->other);
        if (!(gain > s->threshold)) {
            return;
        }
        /* The fit may have handed the new source's role to another, so each must be worth it. */
        bool passes = true;
        bool any_faint = false;
        for (size_t l = 0; l < s->other.count; l++) {
            passes &= gain > needed_gain(s, &s->other, l, doubts);
            any_faint |= faintness(s, &s->other, l) > 0;
        }
        doubts = passes ? 0 : doubts + 1;
        faint = passes ? 0 : faint + any_faint;
        if (passes) {
            copy_model(&s->best, &s->other);
        }
        if (faint == PATIENCE) {
            return;
        }
    }
}

/* Removes the sources that later ones have made needless, or that have gone since the start. */
static void prune(search *s) {
    for (size_t source; s->best.count > 0; copy_model(&s->best, &s->other)) {
        if (least_certain(s, &s->best, &source) > 2) {
            return;
        }
        copy_model(&s->other, &s->best);
        hscm_remove_source(&s->other, source);
        hscm_refine(&s->fit, &s->other, ROUGH);
        if (2 * (s->other.cost - s->best.cost) > needed_gain(s, &s->best, source, 0)) {
            return;
        }
    }
}

/* With no room left and a poor fit, a source may be holding the place of a better one. */
static void exchange(search *s) {
    for (int round = 0; round < EXCHANGES; round++) {
        if (s->best.count < s->limit || s->limit == 0 || excess_misfit(s, &s->best) == 0) {
            return;
        }
        copy_model(&s->other, &s->best);
        if (!(add_source(s, &s->other) > s->threshold)) {
            return;
        }
        if (s->other.count > s->limit) {
            size_t source;
            least_certain(s, &s->other, &source);
            hscm_remove_source(&s->other, source);
            hscm_refine(&s->fit, &s->other, ROUGH);
        }
        if (!(2 * (s->best.cost - s->other.cost) > s->threshold)) {
            return;
        }
        copy_model(&s->best, &s->other);
    }
}

static bool is_taken(const search *s, const hscm_model *model, double phase) {
    for (size_t l = 0; l < model->count; l++) {
        if (hscm_in_main_lobe(&s->fit, phase, model->values[2 * l])) {
            return true;
        }
    }
    return false;
}

/* Makes `other` the best model with one source moved to its rival, if it has one. Where another
 * source is there already, that takes over. */
static bool move_to_rival(search *s, size_t source) {
    double phase;
    double power;
    copy_model(&s->other, &s->best);
    hscm_remove_source(&s->other, source);
    if (!hscm_scan(&s->fit, &s->other, &s->best.values[2 * source], &phase, &power)) {
        return false;
    }
    if (!is_taken(s, &s->other, phase)) {
        append_source(&s->other, phase, s->best.values[2 * source + 1]);
    }
    hscm_refine(&s->fit, &s->other, ROUGH);
    return true;
}

/* Some sweeps see two directions almost alike, as 1-bit shifters do a source and its mirror image.
 * Moves sources while that improves the fit, and returns whether the data leave a choice open. */
static bool try_rivals(search *s) {
    bool open = false;
    bool moved = true;
    for (int round = 0; moved && round < EXCHANGES; round++) {
        open = moved = false;
        for (size_t l = s->best.count; l-- > 0;) {
            if (l >= s->best.count || !move_to_rival(s, l)) {
                continue;
            }
            const double gain = 2 * (s->best.cost - s->other.cost);
            const bool fewer = s->other.count < s->best.count;
            open |= !fewer && fabs(gain) < DECISIVE * (1 + excess_misfit(s, &s->best)) &&
                    !is_taken(s, &s->best, s->other.values[2 * s->other.count - 2]);
            if (gain > (fewer ? -s->threshold : 1)) {
                copy_model(&s->best, &s->other);
                prune(s);
                moved = true;
            }
        }
    }
    return open;
}

/* The start may be in another unit, or from before a change of gain, so it gives only angles and
 * the ratios of its powers. */
static hscm_status set_start(search *s, const hscm_result *start) {
    const size_t count = !start ? 0 : start->count < s->limit ? start->count : s->limit;
    double total = count ? start->noise : 0;
    for (size_t l = 0; l < count; l++) {
        if (!(fabs(start->sources[l].angle) <= 90 && start->sources[l].power >= 0)) {
            return HSCM_ERROR_NOT_FINITE;
        }
        total += start->sources[l].power;
    }
    if (count && !(start->noise >= 0 && total <= DBL_MAX)) {
        return HSCM_ERROR_NOT_FINITE;
    }
    const double level = s->fit.level;
    s->best.values[0] = count && total > 0 ? level * (start->noise / total + 1e-4) : level;
    for (size_t l = 0; l < count; l++) {
        const hscm_source *source = &start->sources[l];
        append_source(&s->best, hscm_angle_to_phase(source->angle, s->fit.receiver->spacing),
                      level * ((total > 0 ? source->power / total : 0) + 1e-4));
    }
    hscm_refine(&s->fit, &s->best, ROUGH);
    return HSCM_OK;
}

/* Through the arcsine by differences, which stay finite at endfire. */
static double angle_error(double phase, double error, double spacing) {
    if (spacing >= 0.5 && fabs(phase) + 2 * error > HSCM_PI) {
        return fmax(fabs(hscm_phase_to_angle(phase, spacing)), 1); /* it may be on the far side */
    }
    const double edge = 2 * HSCM_PI * spacing;
    const double inside = fmin(fabs(phase), edge);
    return (hscm_phase_to_angle(inside + error, spacing) -
            hscm_phase_to_angle(inside - error, spacing)) /
           (inside + error < edge ? 2 : 1);
}

/* Uncorrelated sources pass for coherent in under one sweep of 1000. */
static bool has_coherent_pair(const search *s, const hscm_model *model, double least) {
    const double count = (double)model->count;
    return count > 1 &&
           hscm_coherence(&s->fit, model) > fmax(least, 2 * log(500 * count * (count - 1)));
}

/* Weak paths of one signal add too little to the misfit to show, but enough to raise a ghost, which
 * then hides them. So a marginal source must explain more than coherence would in its place. */
static bool suggests_coherence(search *s) {
    size_t source;
    if (least_certain(s, &s->best, &source) < 5 && s->best.count > 2) {
        copy_model(&s->other, &s->best);
        hscm_remove_source(&s->other, source);
        hscm_refine(&s->fit, &s->other, ROUGH);
        if (has_coherent_pair(s, &s->other, 2 * (s->other.cost - s->best.cost))) {
            return true;
        }
    }
    return has_coherent_pair(s, &s->best, 0);
}

static void report(search *s, hscm_result *result) {
    hscm_model *model = &s->best;
    const bool coherent = suggests_coherence(s); /* which also sets the variances */
    const double spacing = s->fit.receiver->spacing;
    const double excess = excess_misfit(s, model) > 0 ? model->misfit - 1 : 0;
    const bool poor = excess > 0 || coherent;
    for (size_t l = 0; l < model->count; l++) {
        /* Misfit moves an isolated source a little, and may go wholly into a close pair. */
        const double leverage = 6 + hscm_freedom(&s->fit, model) * crowding(s, model, l, 0);
        const double error = sqrt(s->variances[2 * l] * (1 + excess * leverage));
        const double phase = hscm_wrap_phase(model->values[2 * l]);
        result->sources[l] = (hscm_source){hscm_phase_to_angle(phase, spacing),
                                           model->values[2 * l + 1] * s->fit.unit,
                                           angle_error(phase, error, spacing)};
    }
    result->count = (uint32_t)model->count;
    result->noise = fmax(model->values[2 * model->count] - s->fit.loading, 0) * s->fit.unit;
    result->misfit = model->misfit;
    result->flags = (poor ? HSCM_POOR_FIT : 0) | (model->converged ? 0 : HSCM_NOT_CONVERGED) |
                    (s->fit.dead_chain ? HSCM_DEAD_CHAIN : 0);
    hscm_sort_sources(result);
}

size_t hscm_ml_size(const hscm_plan *plan, uint32_t capacity) {
    if (hscm_check_plan(plan) != HSCM_OK || capacity >= plan->antennas) {
        return 0;
    }
    return HSCM_ML_SIZE(plan->antennas, plan->chains, capacity);
}

hscm_status hscm_ml(const hscm_receiver *receiver, const float *means, const uint32_t *snapshots,
                    uint32_t sources, const hscm_result *start, hscm_result *result, void *work,
                    size_t size) {
    if (!receiver || !means || !snapshots || !result || !result->sources ||
        (start && start->count && !start->sources)) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_plan(&receiver->plan));
    HSCM_TRY(hscm_check_spacing(receiver->spacing));
    search s = {.counting = sources == HSCM_COUNT_SOURCES};
    s.limit = s.counting ? result->capacity : sources;
    if (s.limit > result->capacity || result->capacity >= receiver->plan.antennas) {
        return HSCM_ERROR_SOURCES;
    }
    HSCM_TRY(hscm_check_memory(work, size, hscm_ml_size(&receiver->plan, result->capacity)));
    double *memory = work;
    s.best.values = hscm_take(&memory, 2 * s.limit + 3);
    s.other.values = hscm_take(&memory, 2 * s.limit + 3);
    s.variances = hscm_take(&memory, 2 * s.limit + 3);
    HSCM_TRY(hscm_likelihood_init(&s.fit, receiver, means, snapshots, s.limit + 1, &memory));
    /* A source takes two measured values, and the noise one. */
    s.limit = (size_t)fmin((double)s.limit, (s.fit.measured - 1) / 2);
    s.threshold = 2 * log(400 * (double)s.fit.antennas);

    HSCM_TRY(set_start(&s, start));
    prune(&s);
    grow(&s);
    exchange(&s);
    prune(&s);
    /* The whole standard sweep tells all directions apart. */
    const hscm_plan *plan = &receiver->plan;
    const bool whole =
        !receiver->weights && plan->beams >= HSCM_MIN_BEAMS(plan->antennas, plan->chains);
    const bool ambiguous = !whole && try_rivals(&s);
    hscm_refine(&s.fit, &s.best, FINE);
    report(&s, result);
    result->flags |= ambiguous ? HSCM_AMBIGUOUS : 0;
    if (s.counting) {
        result->flags |=
            result->count == s.limit && (result->flags & HSCM_POOR_FIT) ? HSCM_FULL : 0;
    } else if (result->count < sources) {
        result->flags |= HSCM_UNRESOLVED;
    }
    return HSCM_OK;
}
