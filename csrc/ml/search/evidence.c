/* The one test that every move must pass. */
#include "../tuning.h"
#include "searcher.h"

static const hscm_sweep *sweep_of(const hscm_searcher *searcher) {
    return &searcher->fit.likelihood.sweep;
}

static hscm_pricing pricing_at(const hscm_searcher *searcher, hscm_worth worth) {
    return (hscm_pricing){.trust = worth.trust,
                          .looks = worth.trust * sweep_of(searcher)->mean_snapshots,
                          .doubt = (1 - worth.trust) * sweep_of(searcher)->errors,
                          .remote = worth.remote,
                          .bandwidth = searcher->bandwidth,
                          .network = &searcher->network};
}

/* Whether the caller vouches for the array, or for that many paths. */
static bool is_vouched_for(const hscm_searcher *searcher, const hscm_model *model) {
    return (searcher->options & HSCM_FAINT_ECHOES) ||
           (!searcher->counting && model->path_count == searcher->limit);
}

/* An array's errors only scatter what is there, so they cannot make the first signal. A channel
 * filter can, as it makes the noise's peaks higher. While the search is hopeful, the misfit that
 * would show such a filter is put down to further sources. */
static hscm_worth worth_of(const hscm_searcher *searcher, const hscm_model *model, real pearson,
                           bool first) {
    if (!first) {
        return hscm_worth_of(sweep_of(searcher), model, pearson,
                             searcher->hopeful || is_vouched_for(searcher, model));
    }
    const real oversampling =
        searcher->hopeful ? 1 : hscm_oversampling(sweep_of(searcher), model, pearson);
    return (hscm_worth){1 / oversampling, 1};
}

/* The trust is itself measured, from the residual of the closer model. On a small array that rests
 * on few numbers, which a further path may fit by luck. As in Student's test, a fall then counts
 * for less. The numbers are at most the antennas' errors, two for each signal that shows them. */
static real discounted(const hscm_searcher *searcher, const hscm_model *closer, real fall,
                       real trust) {
    const real errors =
        (real)(2 * searcher->geometry.antennas * searcher->room.ports * closer->signal_count);
    const real numbers =
        real_max(real_min(closer->quality.freedom, errors - (real)closer->parameters), 1);
    const real doubted = (1 - trust) * (1 - trust) * sweep_of(searcher)->errors / numbers;
    const real one_look = fall / (trust * sweep_of(searcher)->mean_snapshots);
    return doubted * fall > REAL_EPSILON ? real_max(MATH(log1p)(doubted * fall) / doubted, one_look)
                                         : fall;
}

real hscm_advantage(const hscm_searcher *searcher, const hscm_model *model, const hscm_model *other,
                    real further) {
    const model_quality *own = &model->quality;
    const model_quality *rival = &other->quality;
    const bool first = (model->signal_count == 0) != (other->signal_count == 0);
    const hscm_worth worths[2] = {worth_of(searcher, model, own->pearson - further, first),
                                  worth_of(searcher, other, rival->pearson, first)};
    const hscm_worth worth = worths[worths[1].trust > worths[0].trust];
    const real trust = worth.trust;
    const real trusted = trust * (rival->divergence - own->divergence + further);
    const real fall = first         ? trusted
                      : trusted > 0 ? discounted(searcher, model, trusted, trust)
                                    : -discounted(searcher, other, -trusted, trust);
    /* Each swing that the data set costs the logarithm of how sharply they set it. */
    const real priors = rival->priors - own->priors +
                        (rival->followed - own->followed) * MATH(log)(trust / own->trust);
    const hscm_pricing pricing = pricing_at(searcher, worth);
    return fall + priors +
           searcher->threshold *
               (hscm_model_price(other, &pricing) - hscm_model_price(model, &pricing));
}

hscm_pricing hscm_pricing_after(const hscm_searcher *searcher, real fall) {
    const hscm_model *best = &searcher->best;
    return pricing_at(
        searcher, worth_of(searcher, best, best->quality.pearson - fall, best->signal_count == 0));
}

real hscm_expected_advantage(const hscm_searcher *searcher, real fall, real price) {
    return fall * hscm_pricing_after(searcher, fall).trust -
           PROMISING_SHARE * price * searcher->threshold;
}

bool hscm_explains_much(const hscm_searcher *searcher, real fall) {
    return fall > FAIR_SHARE * searcher->best.quality.pearson;
}

bool hscm_is_misfit(const hscm_searcher *searcher) {
    const hscm_model *best = &searcher->best;
    return hscm_excess(sweep_of(searcher), best, best->quality.pearson, CLEAR_SIGMAS) > 0;
}
