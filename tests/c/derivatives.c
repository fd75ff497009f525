/* The likelihood against finite differences: the score and the Fisher matrix of every block, alone
 * and together, with their priors. Prints each check that fails. Needs double precision. */
#include "../../csrc/ml/workspace.h"
#include "support.h"

enum { ECHO = 1, SPREAD = 2, FLAT = 4, NEAR = 8, SWINGS = 16, CHAINS = 32, ANTENNAS = 64 };

#define CAPACITY 4
#define MOST_PARAMETERS 64
#define STEP 1e-3 /* in standard errors */

static char scene_name[80];
static size_t checks;
static size_t failures;

static void expect(bool holds, const char *what, size_t index, double got, double wanted) {
    checks++;
    if (!holds) {
        failures++;
        printf("%s: %s %zu is %g, against %g\n", scene_name, what, index, got, wanted);
    }
}

static void expect_near(const char *what, size_t index, double got, double wanted, double room) {
    expect(fabs(got - wanted) <= room, what, index, got, wanted);
}

static double scatter(uint32_t *state) {
    return (double)(next_random(state) % 2001) / 1000 - 1;
}

/* ---- Scenes ---- */

static void add_receiver(hscm_model *model, unsigned effects, uint32_t *state) {
    const model_room *room = model->room;
    model->freed |= effects & CHAINS ? ANTENNAS_FREED - 1 : 0;
    for (size_t chain = 0; chain < room->ports * room->chains && effects & CHAINS; chain++) {
        for (size_t kind = 0; kind < CHAIN_KINDS && chain % room->chains; kind++) {
            model->chains[chain].kinds[kind].value = scatter(state) / 5;
        }
    }
    model->freed |= effects & ANTENNAS ? ANTENNAS_FREED : 0;
    for (size_t antenna = 0; antenna < FREED_ANTENNAS; antenna++) {
        model->antenna_gains[antenna].value = scatter(state) / 3;
    }
}

/* Two sources. The first takes the echo, and the second the width. */
static void set_scene(hscm_model *model, unsigned effects) {
    const bool plane = model->geometry->axes == 2;
    uint32_t state = 1;
    hscm_clear_model(model, (const real[]){0.3, 0.4});
    hscm_add_source(model, (hscm_direction){{-0.45, plane ? 0.2 : 0}}, 1);
    hscm_add_source(model, (hscm_direction){{0.3, plane ? -0.35 : 0}}, 2);
    model->signals[1].power[1].value = 0.7;
    if (effects & ECHO) {
        const size_t path = hscm_add_path(model, (hscm_direction){{0.75, plane ? 0.4 : 0}});
        set_amplitude(hscm_add_link(model, path, 0, (cx){0.4, -0.5}), 1, (cx){-0.3, 0.2});
    }
    if (effects & (SPREAD | FLAT)) {
        model_path *path = &model->paths[1];
        path->flat = effects & FLAT;
        path->widths[0].value = 0.01;
        path->widths[1].value = plane ? 0.004 : 0;
        path->lean = plane && path->flat ? (cx){0.8, 0.6} : path->lean;
    }
    for (size_t path = 0; path < model->path_count && effects & NEAR; path++) {
        model->paths[path].curved = true;
        model->paths[path].curvature.value = 0.02 * (double)(1 + path);
    }
    for (size_t index = 0; index <= model->signal_count && effects & SWINGS; index++) {
        hscm_set_law(model, index, (swing_law){8, 0});
    }
    add_receiver(model, effects, &state);
    model->quality.trust = 0.6;
}

/* Replaces the prepared sweep by the model's own covariance. */
static void measure(hscm_likelihood *likelihood, hscm_model *model) {
    hscm_terms *terms = &likelihood->terms;
    hscm_start_pass(terms, model, false);
    for (size_t batch = 0; batch < all_batches(&likelihood->sweep); batch++) {
        hscm_enter_batch(terms, &likelihood->sweep, batch);
        const model_chain *chains = model->chains + terms->port * model->room->chains;
        clanes *measured = (clanes *)terms->batch.measured;
        for (size_t a = 0, at = 0; a < terms->factor.size; a++) {
            for (size_t b = 0; b <= a; b++, at++) {
                const cx gain = cx_scale(cx_phasor(chains[a].kinds[CHAIN_PHASE].value -
                                                   chains[b].kinds[CHAIN_PHASE].value),
                                         exp(chains[a].kinds[CHAIN_GAIN].value));
                measured[at] = cl_mul(terms->factor.triangle[at], cl_of(gain));
            }
        }
    }
}

/* ---- Differences ---- */

typedef struct {
    double cost;
    double normal[TRIANGLE(MOST_PARAMETERS + 1)];
} evaluation;

static double score_of(const evaluation *at, size_t i) {
    return at->normal[TRIANGLE(i + 1)];
}

static double fisher_of(const evaluation *at, size_t i, size_t j) {
    return at->normal[i > j ? TRIANGLE(i + 1) + j + 1 : TRIANGLE(j + 1) + i + 1];
}

/* The score is that of the likeliest swings. So they are left to settle, and the cost is taken
 * without the term for their uncertainty, which check_swing_law() covers. */
static void evaluate(hscm_fit *fit, hscm_model *model, evaluation *at) {
    const bool unsteady = hscm_swing_block.effects(model);
    for (int round = 0; round < (unsteady ? 4 : 1); round++) {
        CHECK(hscm_begin_fit(fit, model));
    }
    CHECK(model->parameters <= MOST_PARAMETERS);
    at->cost = model_cost(model);
    for (size_t index = 0; index <= model->signal_count; index++) {
        const swing_tally *tally = &fit->likelihood.tallies[index];
        at->cost += signal_or_noise(model, index)->law.shape * tally->swung - tally->prior;
    }
    memcpy(at->normal, fit->normal, TRIANGLE(model->parameters + 1) * sizeof(real));
}

static void evaluate_moved(hscm_fit *fit, hscm_model *model, size_t i, double step,
                           evaluation *at) {
    real *value = &fit->parameters[i].unknown->value;
    const real before = *value;
    *value += fit->parameters[i].relative ? step * before : step;
    evaluate(fit, model, at);
    *value = before;
}

/* Where the data are the model's own, the Fisher matrix is minus the slope of the score. */
static void check_fisher(hscm_fit *fit, hscm_model *model, double room) {
    static evaluation centre, above, below;
    measure(&fit->likelihood, model);
    evaluate(fit, model, &centre);
    for (size_t i = 0; i < model->parameters; i++) {
        const double error = 1 / sqrt(fisher_of(&centre, i, i));
        evaluate_moved(fit, model, i, STEP * error, &above);
        evaluate_moved(fit, model, i, -STEP * error, &below);
        for (size_t j = 0; j <= i; j++) {
            const double unit = 1 / sqrt(fisher_of(&centre, j, j));
            expect_near("Fisher row", i, fisher_of(&centre, i, j) * error * unit,
                        (score_of(&below, j) - score_of(&above, j)) * unit / (2 * STEP), room);
        }
    }
}

/* Anywhere, the score is minus half the slope of the cost. */
static void check_score(hscm_fit *fit, hscm_model *model, double room) {
    static evaluation centre, above, below;
    uint32_t state = 2;
    evaluate(fit, model, &centre);
    for (size_t i = 0; i < model->parameters; i++) {
        real *value = &fit->parameters[i].unknown->value;
        const double step = scatter(&state) / sqrt(fisher_of(&centre, i, i));
        *value += fit->parameters[i].relative ? *value * real_clamp(step, -0.5, 0.5) : step;
    }
    evaluate(fit, model, &centre);
    for (size_t i = 0; i < model->parameters; i++) {
        const double error = 1 / sqrt(fisher_of(&centre, i, i));
        evaluate_moved(fit, model, i, STEP * error, &above);
        evaluate_moved(fit, model, i, -STEP * error, &below);
        expect_near("score", i, score_of(&centre, i) * error,
                    (below.cost - above.cost) / (4 * STEP), room);
    }
}

/* ---- Priors and swings ---- */

/* A prior of the wrong sign would agree with its own slope. Each gain must be drawn to 0. */
static void check_gain_priors(hscm_fit *fit, hscm_model *model) {
    CHECK(hscm_begin_fit(fit, model));
    const real cost = model->quality.priors;
    for (size_t i = 0; i < model->parameters; i++) {
        if (fit->parameters[i].column >= model->chain_columns[0]) {
            real *value = &fit->parameters[i].unknown->value;
            const real before = *value;
            *value *= 1 + STEP;
            CHECK(hscm_begin_fit(fit, model));
            expect(model->quality.priors > cost, "prior", i, model->quality.priors, cost);
            *value = before;
        }
    }
}

/* The prices are the prior over models: whatever a scene has, it pays for. */
static void check_prices(const hscm_network *network, const hscm_model *model, unsigned effects) {
    const struct {
        const hscm_block *block;
        unsigned needs;
    } blocks[] = {{&hscm_direction_block, 0},    {&hscm_power_block, 0},
                  {&hscm_link_block, ECHO},      {&hscm_width_block, SPREAD | FLAT},
                  {&hscm_curvature_block, NEAR}, {&hscm_swing_block, SWINGS},
                  {&hscm_chain_block, CHAINS},   {&hscm_antenna_block, ANTENNAS}};
    const hscm_pricing sure = {.trust = 1, .looks = 10, .remote = 1, .network = network};
    const hscm_pricing doubtful = {
        .trust = 1, .looks = 10, .doubt = 1, .remote = 1, .network = network};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) {
        const real price = blocks[i].block->price(model, &sure);
        const real raised = blocks[i].block->price(model, &doubtful);
        const bool used = !blocks[i].needs || blocks[i].needs & effects;
        expect(used ? price > 0 : price == 0, "price", i, price, 0);
        expect(raised >= price, "price in doubt", i, raised, price);
    }
}

static double swing_cost(const swing_reading *reading, double swing) {
    const double level = 1 + swing * LANE(reading->expected, 0);
    return 2 * LANE(reading->looks, 0) * (LANE(reading->measured, 0) / level + log(level));
}

/* The fall in cost from a steady signal, with the swing integrated out by quadrature. */
static double integrated_fall(const swing_reading *reading, swing_law law) {
    const double step = 0.01;
    const double steady = swing_cost(reading, 1);
    double on = 0;
    for (int point = -1000; point < 400; point++) {
        const double swing = exp(point * step);
        on += step * exp(law.shape * (log(law.shape * swing) - swing) - lgamma(law.shape) +
                         (steady - swing_cost(reading, swing)) / 2);
    }
    return 2 * log((1 - law.off) * on + law.off * exp((steady - swing_cost(reading, 0)) / 2));
}

/* Laplace's method holds to a fraction of one unit of cost. */
static void check_swing_law(swing_law law) {
    const double swings[] = {0, 0.4, 1, 2.5};
    snprintf(scene_name, sizeof scene_name, "shape %g, off %g", law.shape, law.off);
    for (size_t i = law.off > 0 ? 0 : 1; i < sizeof swings / sizeof *swings; i++) {
        const swing_reading reading = {lanes_of(20), lanes_of(1 + 20 * swings[i]), lanes_of(30)};
        swing_verdict verdict;
        hscm_judge_swing(&reading, law, &verdict);
        expect_near("fall of swing", i, LANE(verdict.fall, 0), integrated_fall(&reading, law), 0.5);
        const double fall = swing_cost(&reading, 1) - swing_cost(&reading, LANE(verdict.swing, 0));
        expect_near("prior of swing", i, LANE(verdict.prior, 0), fall - LANE(verdict.fall, 0),
                    1e-6);
    }
}

/* A law promises the fall of shape * swung - followed * log(shape), down to its least. */
static void check_fitted_law(real shape) {
    model_signal signal = {.law = {shape, 0.3}};
    const swing_tally tally = {.followed = 20, .swung = 4, .off = 6, .heard = 20};
    const real fall = hscm_fit_law(&signal, &tally);
    const double fitted = signal.fitted_law.shape;
    expect_near("fitted shape", 0, fitted, tally.followed / tally.swung, 1e-9);
    expect_near("fall of law", 0, fall,
                (shape - fitted) * tally.swung - tally.followed * log(shape / fitted), 0.01);
}

/* C is linear in the swings, so their start lands on those that made the data. */
static void check_swing_start(hscm_likelihood *likelihood, hscm_model *model) {
    const double swings[] = {1.6, 0.5};
    set_scene(model, SWINGS);
    for (size_t signal = 0; signal < 2; signal++) {
        *swings_of(model, signal) = lanes_of(swings[signal]);
    }
    measure(likelihood, model);
    set_scene(model, SWINGS);
    model->quality.trust = 1e6; /* so that the data outweigh the start's damping */
    hscm_enter_batch(&likelihood->terms, &likelihood->sweep, 0);
    hscm_start_swings(&likelihood->terms, likelihood->products);
    for (size_t signal = 0; signal < 2; signal++) {
        expect_near("first swing", signal, LANE(*swings_of(model, signal), 0), swings[signal],
                    0.01);
    }
}

/* ---- Arrays ---- */

static void check_array(const char *name, hscm_array array) {
    const size_t chains = array.plan.chains;
    const size_t size = 1U << 20;
    hscm_searcher *searcher = allocate(size);
    float *means = calloc(HSCM_VALUES(chains, array.plan.beams), sizeof *means);
    uint32_t *snapshots = allocate(array.plan.beams * sizeof *snapshots);
    for (size_t beam = 0; beam < array.plan.beams; beam++) {
        snapshots[beam] = 200 + 10 * (uint32_t)beam;
        for (size_t chain = 0; chain < chains; chain++) {
            means[(beam * chains + chain) * chains + chain] = 1;
        }
    }
    const hscm_search search = {.paths = HSCM_COUNT_SOURCES};
    CHECK(hscm_open_search(&array, CAPACITY, &search, searcher, size) == HSCM_OK);
    CHECK(hscm_take_sweep(searcher, means, snapshots, NULL, 0, 0) == HSCM_OK);
    hscm_fit *fit = &searcher->fit;
    hscm_model *model = &searcher->best;
    hscm_pad_sweep(&fit->likelihood.sweep, 0.1);
    CHECK(fit->likelihood.sweep.stored == all_batches(&fit->likelihood.sweep));

    const unsigned scenes[] = {ECHO,
                               SPREAD,
                               FLAT | NEAR,
                               CHAINS,
                               SPREAD | SWINGS,
                               ECHO | SPREAD | NEAR | CHAINS,
                               ANTENNAS | ECHO | NEAR};
    for (size_t i = 0; i < sizeof scenes / sizeof *scenes; i++) {
        if (scenes[i] & ANTENNAS && array.plan.antennas > FREED_ANTENNAS) {
            continue;
        }
        /* The likeliest swing is itself found only to a few digits. */
        const double room = scenes[i] & SWINGS ? 2e-2 : 1e-4;
        snprintf(scene_name, sizeof scene_name, "%s, effects %u", name, scenes[i]);
        set_scene(model, scenes[i]);
        check_prices(fit->likelihood.sweep.network, model, scenes[i]);
        check_fisher(fit, model, room);
        check_score(fit, model, room);
        if (!(scenes[i] & SWINGS)) {
            check_gain_priors(fit, model);
        }
    }
    check_swing_start(&fit->likelihood, model);
    free(snapshots);
    free(means);
    free(searcher);
}

int main(void) {
    float positions[6 * 3];
    float network[2 * 4 * 3 * 6];
    uint32_t state = 3;
    for (size_t i = 0; i < sizeof positions / sizeof *positions; i++) {
        positions[i] = (float)scatter(&state);
    }
    for (size_t i = 0; i < sizeof network / sizeof *network; i++) {
        network[i] = (float)scatter(&state);
    }
    check_array("line", (hscm_array){.plan = {12, 3, 7}, .spacing = 0.5});
    check_array("table", (hscm_array){.plan = {8, 2, 4}, .spacing = 0.5, .weights = network});
    check_array("two ports", (hscm_array){.plan = {8, 4, 3}, .spacing = 0.5, .polarizations = 2});
    check_array("panel", (hscm_array){.plan = {16, 4, 9},
                                      .panel = {{4, 4}, {2, 2}, {3, 3}},
                                      .spacing = 0.5,
                                      .row_spacing = 0.6});
    check_array("free positions",
                (hscm_array){.plan = {6, 3, 4}, .positions = positions, .network = network});
    check_swing_law((swing_law){1, 0});
    check_swing_law((swing_law){8, 0});
    check_swing_law((swing_law){16, 0.3});
    check_fitted_law(2);
    check_fitted_law(16);
    printf("%zu of %zu checks failed\n", failures, checks);
    return failures > 0;
}
