/* What the residual says of the paths that a model has. */
#include "likelihood.h"
#include "thresholds.h"

/* The sums of one path and one signal. */
enum { LINK_SCORE_RE, LINK_SCORE_IM, LINK_INFORMATION, LINK_SUMS };

/* The score of a link is b^H (P - C) h, whitened. It is linear in the link's amplitude, so it shows
 * an echo whose own power would not. The information is that of its better known phase. */
void hscm_score_links(const hscm_terms *terms, lanes *sums);
LANE_KERNEL(hscm_score_links, (const hscm_terms *terms, lanes *sums), (terms, sums)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    clanes *excess = terms->ray;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        if (signal_is_spread(model, signal)) {
            continue;
        }
        const clanes *vector = vector_of(terms, signal);
        const lanes level = terms->swings[signal] * model->signals[signal].power.value;
        const lanes weight = *terms->block.snapshots * level;
        lanes energy = lanes_of(0);
        for (size_t chain = 0; chain < chains; chain++) {
            energy = cl_add_norm(energy, vector[chain]);
        }
        hscm_apply_excess(terms->quotient, vector, excess, chains);
        for (size_t path = 0; path < model->path_count; path++) {
            if (path == model->signals[signal].anchor || path_is_spread(&model->paths[path])) {
                continue;
            }
            const clanes *response = response_of(terms, path);
            clanes score = cl_zero();
            clanes overlap = cl_zero();
            lanes own = lanes_of(0);
            for (size_t chain = 0; chain < chains; chain++) {
                score = cl_add_mul_conj(score, excess[chain], response[chain]);
                overlap = cl_add_mul_conj(overlap, vector[chain], response[chain]);
                own = cl_add_norm(own, response[chain]);
            }
            lanes *sum = sums + (signal * model->path_count + path) * LINK_SUMS;
            sum[LINK_SCORE_RE] += weight * score.re;
            sum[LINK_SCORE_IM] += weight * score.im;
            sum[LINK_INFORMATION] += weight * level * cl_add_norm(energy * own, overlap);
        }
    }
}

bool hscm_survey_links(hscm_likelihood *likelihood, hscm_model *model) {
    const size_t pairs = model->signal_count * model->path_count;
    if (!hscm_pay(likelihood, model, 12 * pairs * likelihood->terms.factor.size)) {
        return false;
    }
    memset(likelihood->sums, 0, pairs * LINK_SUMS * sizeof(lanes));
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t block = 0; block < likelihood->sweep.blocks; block++) {
        hscm_fit_block(likelihood, block);
        hscm_whiten_responses(&likelihood->terms);
        hscm_score_links(&likelihood->terms, likelihood->sums);
    }
    return true;
}

hscm_echo_score hscm_link_score(const hscm_likelihood *likelihood, const hscm_model *model,
                                size_t path, size_t signal) {
    const lanes *sum = likelihood->sums + (signal * model->path_count + path) * LINK_SUMS;
    const cx score = {lanes_total(&sum[LINK_SCORE_RE]), lanes_total(&sum[LINK_SCORE_IM])};
    const real information = lanes_total(&sum[LINK_INFORMATION]);
    if (!(information > 0)) {
        return (hscm_echo_score){0, {0, 0}};
    }
    const cx amplitude = cx_scale(score, 1 / information);
    return (hscm_echo_score){2 * cx_mul_conj(score, amplitude).re, amplitude};
}

typedef struct {
    lanes error;    /* |P - C|^2 */
    lanes signal;   /* |P - noise|^2 */
    lanes sampling; /* the mean of the error where the model holds: (tr C)^2 / snapshots */
} residual_sums;

/* Entry (a, b) of triangle * triangle^H. */
static void square_entry(const clanes *triangle, size_t a, size_t b, clanes *entry) {
    *entry = cl_zero();
    for (size_t k = 0; k <= b; k++) {
        *entry = cl_add_mul_conj(*entry, triangle[TRIANGLE(a) + k], triangle[TRIANGLE(b) + k]);
    }
}

/* Turns the quotient back into B, as the model sees it. */
static void restore_measured(const hscm_terms *terms) {
    for (size_t a = terms->factor.size; a-- > 0;) {
        for (size_t b = 0; b <= a; b++) {
            clanes sum = cl_zero();
            for (size_t k = b; k <= a; k++) {
                sum = cl_add_mul(sum, terms->factor.triangle[TRIANGLE(a) + k],
                                 terms->quotient[TRIANGLE(k) + b]);
            }
            terms->quotient[TRIANGLE(a) + b] = sum;
        }
    }
}

static void add_residuals(const hscm_terms *terms, residual_sums *sums) {
    residual_sums own = {lanes_of(0), lanes_of(0), lanes_of(0)};
    lanes trace = lanes_of(0);
    restore_measured(terms);
    for (size_t a = 0; a < terms->factor.size; a++) {
        for (size_t b = 0; b <= a; b++) {
            clanes measured;
            clanes fitted;
            clanes noise;
            square_entry(terms->quotient, a, b, &measured);
            square_entry(terms->factor.triangle, a, b, &fitted);
            square_entry(terms->noise, a, b, &noise);
            const lanes weight = terms->block.live[a] * REAL(a == b ? 1 : 2);
            own.error +=
                weight * cl_norm((clanes){measured.re - fitted.re, measured.im - fitted.im});
            own.signal +=
                weight * cl_norm((clanes){measured.re - noise.re, measured.im - noise.im});
            trace += a == b ? weight * fitted.re : lanes_of(0);
        }
    }
    for (size_t lane = 0; lane < LANES && LANE(*terms->block.snapshots, lane) > 0; lane++) {
        LANE(sums->error, lane) += LANE(own.error, lane);
        LANE(sums->signal, lane) += LANE(own.signal, lane);
        LANE(sums->sampling, lane) +=
            LANE(trace, lane) * LANE(trace, lane) / LANE(*terms->block.snapshots, lane);
    }
}

real hscm_unexplained_share(hscm_likelihood *likelihood, hscm_model *model) {
    const size_t chains = likelihood->terms.factor.size;
    if (!hscm_pay(likelihood, model, 3 * chains * chains * (chains + 6))) {
        return 0;
    }
    residual_sums sums = {lanes_of(0), lanes_of(0), lanes_of(0)};
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t block = 0; block < likelihood->sweep.blocks; block++) {
        hscm_fit_block(likelihood, block);
        add_residuals(&likelihood->terms, &sums);
    }
    /* Misfit may mean that the snapshots are fewer than they seem, unless it is far too large. */
    const real oversampling =
        model->misfit < WILD_OVERSAMPLING ? real_clamp(model->misfit, 1, MOST_OVERSAMPLING) : 1;
    const real sampling = lanes_total(&sums.sampling) * SAMPLING_MARGIN * oversampling;
    return real_max(lanes_total(&sums.error) - sampling, 0) /
           real_max(lanes_total(&sums.signal), REAL_MIN);
}
