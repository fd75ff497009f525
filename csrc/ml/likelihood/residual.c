/* How much of a sweep a model leaves unexplained. */
#include "likelihood.h"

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
            const lanes weight = terms->batch.live[a] * REAL(a == b ? 1 : 2);
            own.error +=
                weight * cl_norm((clanes){measured.re - fitted.re, measured.im - fitted.im});
            own.signal +=
                weight * cl_norm((clanes){measured.re - noise.re, measured.im - noise.im});
            trace += a == b ? weight * fitted.re : lanes_of(0);
        }
    }
    for (size_t lane = 0; lane < LANES && LANE(*terms->batch.snapshots, lane) > 0; lane++) {
        LANE(sums->error, lane) += LANE(own.error, lane);
        LANE(sums->signal, lane) += LANE(own.signal, lane);
        LANE(sums->sampling, lane) +=
            LANE(trace, lane) * LANE(trace, lane) / LANE(*terms->batch.snapshots, lane);
    }
}

real hscm_unexplained_share(hscm_likelihood *likelihood, hscm_model *model) {
    const size_t chains = likelihood->terms.factor.size;
    if (!hscm_pay(likelihood,
                  hscm_pass_work(likelihood, model, 3 * chains * chains * (chains + 6)))) {
        return 0;
    }
    residual_sums sums = {lanes_of(0), lanes_of(0), lanes_of(0)};
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t batch = 0; batch < all_batches(&likelihood->sweep); batch++) {
        hscm_enter_batch(&likelihood->terms, &likelihood->sweep, batch);
        add_residuals(&likelihood->terms, &sums);
    }
    const real oversampling = hscm_oversampling(&likelihood->sweep, model, model->quality.pearson);
    const real sampling = lanes_total(&sums.sampling) * 2 * oversampling;
    return real_max(lanes_total(&sums.error) - sampling, 0) /
           real_max(lanes_total(&sums.signal), REAL_MIN);
}
