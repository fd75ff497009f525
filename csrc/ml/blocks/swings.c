/* Unsteady signals: a swing for each beam, under a law that is fitted too.
 *
 * A swing touches one beam alone, so it needs no column of its own. With the other signals held,
 * its likelihood has a closed form: for x = swing * expected,
 *
 *     cost = 2 * looks * (measured / (1 + x) + log(1 + x)).
 *
 * That is exact for a point. A spread signal, or the noise, counts as several equal points.
 */
#include "../tuning.h"
#include "blocks.h"

#define TINY (SILENT_SHARE * SILENT_SHARE)

void hscm_sum_point(const hscm_terms *terms, const clanes *whitened, lanes sums[3]);
LANE_KERNEL(hscm_sum_point, (const hscm_terms *terms, const clanes *whitened, lanes sums[3]),
            (terms, whitened, sums)) {
    for (size_t b = 0; b < terms->factor.size; b++) {
        clanes sum = cl_zero();
        const clanes *entry = terms->quotient + TRIANGLE(b) + b;
        for (size_t a = b; a < terms->factor.size; a++, entry += a) {
            sum = cl_add_mul_conj(sum, whitened[a], *entry);
        }
        sums[0] = cl_add_norm(sums[0], whitened[b]);
        sums[1] = cl_add_norm(sums[1], sum);
    }
}

void hscm_read_swing(const hscm_terms *terms, size_t index, lanes *scratch,
                     swing_reading *reading) {
    const clanes *whitened = hscm_whiten_signal(terms, index);
    const hscm_model *model = terms->model;
    /* For the whitened term A and data P: tr A, tr A P and tr A A. */
    lanes sums[3] = {lanes_of(0), lanes_of(0), lanes_of(0)};
    if (index < model->signal_count && !path_is_spread(anchor_of(model, index))) {
        hscm_sum_point(terms, whitened, sums);
        sums[0] *= power_of(terms, index);
        sums[1] *= power_of(terms, index);
        sums[2] = sums[0] * sums[0];
    } else {
        lanes products[3] = {lanes_of(0), lanes_of(0), lanes_of(0)};
        for (hscm_band band = {0, 0}; band.end < terms->factor.size;) {
            band = band_from(terms, band.end);
            lanes *term = scratch + band_length(band);
            hscm_square_column(scratch, terms->quotient, 0, band);
            memset(term, 0, band_length(band) * sizeof *term);
            hscm_add_power_term(terms, index, whitened, terms->steady, term, band);
            hscm_add_products(products, scratch, 2, band_length(band), terms->steady);
            sums[0] += column_trace(term, band);
        }
        sums[1] = products[1];
        sums[2] = products[2];
    }
    const lanes trace = lanes_max(sums[0], TINY);
    const lanes share = lanes_max(sums[2] / trace, TINY);
    const lanes floor = lanes_max(1 - *swing_of(terms, index) * share, 100 * REAL_EPSILON);
    reading->expected = share / floor;
    reading->measured = lanes_max(sums[1] / trace, 0) / floor;
    reading->looks = *terms->batch.snapshots * model->quality.trust * lanes_max(trace / share, 1);
}

/* The likeliest swing of a signal that is on: a root that is exact for a strong signal, and then
 * two steps of Newton's method in its logarithm. */
HSCM_INLINE lanes likeliest_swing(const swing_reading *reading, real shape) {
    const lanes expected = reading->expected;
    const lanes excess = lanes_max(reading->measured - 1, 0);
    const lanes larger = lanes_above(excess, expected, excess, expected);
    const lanes sharpness = reading->looks * (larger / (1 + larger)) * (larger / (1 + larger));
    const lanes half = (sharpness - shape) * REAL(0.5);
    const lanes product =
        sharpness * (excess + lanes_sqrt(shape / (reading->looks + shape))) / expected;
    const lanes root = lanes_sqrt(half * half + shape * product + TINY);
    lanes swing =
        lanes_above(half, lanes_of(0), product / (root + half + TINY), (root - half) / shape);
    swing = lanes_above(excess, expected, swing, lanes_min(swing, 1));
    for (int round = 0; round < 2; round++) {
        const lanes floor = 1 / (1 + swing * expected);
        const lanes share = swing * expected * floor;
        const lanes ratio = reading->measured * floor;
        const lanes slope = reading->looks * share * (1 - ratio) + shape * (swing - 1);
        const lanes bend =
            reading->looks * share * (floor * lanes_max(1 - ratio, 0) + share * ratio) +
            shape * lanes_max(swing, REAL(0.5));
        const lanes step = slope / bend;
        swing *= lanes_above(step, lanes_of(0), 1 / (1 + step), 1 - step);
    }
    return lanes_min(lanes_max(swing, SILENT_SHARE), 1 / SILENT_SHARE);
}

/* exp(-x) for x >= 0, as (1 + x / 16)^-16. */
HSCM_INLINE lanes soft_fall(lanes x) {
    lanes fall = 1 / (1 + lanes_min(x, 100) / 16);
    for (int squaring = 0; squaring < 4; squaring++) {
        fall *= fall;
    }
    return fall;
}

/* The swing is integrated out by Laplace's method, and the two states are summed. The odds of being
 * on at all, which are the same in every beam, are left to hscm_fit_law(). */
void hscm_judge_lanes(const swing_reading *reading, real shape, real off_cost,
                      swing_verdict *verdict);
LANE_KERNEL(hscm_judge_lanes,
            (const swing_reading *reading, real shape, real off_cost, swing_verdict *verdict),
            (reading, shape, off_cost, verdict)) {
    const lanes twice = 2 * reading->looks;
    const lanes swing = likeliest_swing(reading, shape);
    const lanes power = swing * reading->expected;
    const lanes share = power / (1 + power);
    const lanes sharpness = reading->looks * share * share;
    const lanes swung = 2 * (swing - 1 - lanes_log(swing));
    const lanes on_prior = shape * swung + lanes_log(1 + sharpness / shape);
    const lanes loudness = lanes_log(1 + power);
    const lanes lead = twice * (reading->measured * share - loudness) - on_prior + off_cost;
    const lanes none = lanes_of(0);
    const lanes rival = soft_fall(lanes_above(lead, none, lead, -lead) / 2);
    const lanes on = lanes_above(lead, none, lanes_of(1), none);
    const lanes steady =
        reading->measured / (1 + reading->expected) + lanes_log(1 + reading->expected);
    verdict->swing = on * swing;
    verdict->prior = on * on_prior + (1 - on) * off_cost - 2 * lanes_log(1 + rival);
    verdict->fall =
        twice * (steady - reading->measured / (1 + on * power) - on * loudness) - verdict->prior;
    verdict->followed = on * sharpness / (sharpness + shape);
    verdict->swung = on * swung;
    verdict->off = lanes_above(lead, none, rival, lanes_of(1)) / (1 + rival);
}

void hscm_judge_swing(const swing_reading *reading, swing_law law, swing_verdict *verdict) {
    const real on_cost = -2 * MATH(log)(1 - law.off);
    hscm_judge_lanes(reading, law.shape, law.off > 0 ? -2 * MATH(log)(law.off) - on_cost : 1 / TINY,
                     verdict);
    verdict->prior += on_cost;
    verdict->fall -= on_cost;
}

void hscm_tally_swing(swing_tally *tally, const swing_reading *reading,
                      const swing_verdict *verdict) {
    for (size_t lane = 0; lane < LANES && LANE(reading->looks, lane) > 0; lane++) {
        const real share = LANE(reading->expected, lane) / (1 + LANE(reading->expected, lane));
        const real sharpness = LANE(reading->looks, lane) * share * share;
        const real heard = sharpness / (1 + sharpness);
        tally->prior += LANE(verdict->prior, lane);
        tally->fall += LANE(verdict->fall, lane);
        tally->followed += LANE(verdict->followed, lane);
        tally->swung += LANE(verdict->swung, lane);
        tally->off += heard * LANE(verdict->off, lane);
        tally->heard += heard;
    }
}

/* MacKay's update gives the shape at which the swings would scatter as they were found to. */
real hscm_fit_law(model_signal *signal, const swing_tally *tally) {
    const swing_law law = signal->law;
    swing_law *fitted = &signal->fitted_law;
    fitted->shape = real_clamp(tally->followed / real_max(tally->swung, TINY),
                               law.off > 0 ? 1 : MILD_SHAPE, STEADIEST_SHAPE);
    fitted->off = law.off > 0 ? (tally->off + FIRST_OFF_SHARE) / (tally->heard + 1) : 0;
    signal->law_fall = tally->fall;
    const real ratio = fitted->shape / law.shape;
    const real shift = fitted->off - law.off;
    return tally->followed * (1 / ratio - 1 + MATH(log)(ratio)) +
           (law.off > 0 ? tally->heard * shift * shift / (law.off + fitted->off) : 0);
}

LANE_KERNEL(hscm_eliminate_swing,
            (const hscm_terms *terms, size_t index, lanes *products, lanes *scratch),
            (terms, index, products, scratch)) {
    const model_signal *signal = signal_or_noise(terms->model, index);
    const size_t columns = terms->model->columns;
    const size_t own = signal->column;
    const lanes swing = *swing_of(terms, index);
    for (size_t i = 0; i < columns; i++) {
        scratch[i] = products[i > own ? TRIANGLE(i) + own : TRIANGLE(own) + i];
    }
    scratch[0] -= signal->law.shape * (swing - 1);
    const lanes scale = 1 / (scratch[own] + signal->law.shape * lanes_max(swing, 1));
    const lanes pearson = products[0];
    lanes *entry = products;
    for (size_t i = 0; i < columns; i++) {
        const lanes left = scratch[i] * scale;
        for (size_t j = 0; j <= i; j++, entry++) {
            *entry = MUL_SUB(*entry, left, scratch[j]);
        }
    }
    products[0] = pearson;
}

/* Solves the normal equations of the swings in each lane, by elimination. Row 0 of the triangle is
 * the residual's, and the steps take the place of the scores. */
void hscm_solve_swings(lanes *products, size_t count);
LANE_KERNEL(hscm_solve_swings, (lanes * products, size_t count), (products, count)) {
    for (size_t pivot = count; pivot > 0; pivot--) {
        lanes *row = products + TRIANGLE(pivot);
        const lanes scale = 1 / (row[pivot] * (1 + LEAST_PIVOT) + 1);
        for (size_t i = 1; i < pivot; i++) {
            for (size_t j = 0; j <= i; j++) {
                products[TRIANGLE(i) + j] -= row[i] * scale * row[j];
            }
        }
        row[pivot] = scale;
    }
    for (size_t i = 1; i <= count; i++) {
        lanes *row = products + TRIANGLE(i);
        for (size_t j = 1; j < i; j++) {
            row[0] -= row[j] * products[TRIANGLE(j)];
        }
        row[0] *= row[i];
    }
}

/* C is linear in the swings, so one step of Fisher scoring is without bias. */
void hscm_start_swings(const hscm_terms *terms, lanes *scratch) {
    const hscm_model *model = terms->model;
    const lanes weight = *terms->batch.snapshots * model->quality.trust;
    size_t count = 0;
    memset(scratch, 0, TRIANGLE(model->signal_count + 1) * sizeof *scratch);
    hscm_columns columns = {scratch + TRIANGLE(model->signal_count + 1), {0, 0}};
    while (columns.band.end < terms->factor.size) {
        columns.band = band_from(terms, columns.band.end);
        hscm_square_column(columns.values, terms->quotient, 1, columns.band);
        count = 0;
        for (size_t index = 0; index < model->signal_count; index++) {
            if (is_unsteady(&model->signals[index])) {
                lanes *column = column_at(columns, ++count);
                memset(column, 0, band_length(columns.band) * sizeof *column);
                hscm_add_power_term(terms, index, hscm_whiten_signal(terms, index), terms->steady,
                                    column, columns.band);
            }
        }
        hscm_add_products(scratch, columns.values, count + 1, band_length(columns.band), &weight);
    }
    hscm_solve_swings(scratch, count);
    for (size_t index = 0, row = 0; index < model->signal_count; index++) {
        if (is_unsteady(&model->signals[index])) {
            row++;
            lanes *swing = swing_of(terms, index);
            *swing = lanes_min(lanes_max(*swing + scratch[TRIANGLE(row)], 0), 1 / SILENT_SHARE);
        }
    }
}

static size_t unsteady_count(const hscm_model *model) {
    size_t count = is_unsteady(&model->noise);
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        count += is_unsteady(&model->signals[signal]);
    }
    return count;
}

/* Only an evaluation fits the swings, and it factors the model again after each. */
static uint64_t swing_work(const hscm_network *network, const hscm_model *model, bool derivatives) {
    const uint64_t chains = network->chains;
    const uint64_t each = chains * chains * (2 * chains + 10 + 2 * model->signal_count) + 300;
    const uint64_t start = model->fresh_swings ? chains * chains * (12 + model->signal_count) : 0;
    return derivatives ? unsteady_count(model) * (each + start + 2 * TRIANGLE(model->columns)) : 0;
}

/* A signal that is off whenever a beam points at it is heard only in nulls, where it could take any
 * power and mimic anything. The loudest beam has a power of 1. */
real hscm_heard_power(const hscm_model *model, const model_signal *signal) {
    const real most = 1 / (FAIR_SHARE * (real)model->geometry->antennas);
    return real_min(signal_power(model, signal), is_unsteady(signal) ? most : REAL_MAX);
}

static real swing_price(const hscm_model *model, const hscm_pricing *pricing) {
    (void)pricing;
    real count = (real)unsteady_count(model);
    for (const model_signal *own = model->signals; own < model->signals + model->signal_count;
         own++) {
        const real heard = hscm_heard_power(model, own);
        count += heard < signal_power(model, own) ? MATH(log)(signal_power(model, own) / heard) : 0;
    }
    return EFFECT_PRICE * count;
}

static uint32_t swing_effects(const hscm_model *model) {
    return unsteady_count(model) ? HSCM_UNSTEADY : 0;
}

const hscm_block hscm_swing_block = {NULL, NULL, swing_work, swing_price, swing_effects};
