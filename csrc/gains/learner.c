/* Decides whether to learn from a sweep, and from how many of its beams within the budget. */
#include "learner.h"
#include "phases.h"

typedef char hscm_learner_fits[sizeof(hscm_learner) <= HSCM_LEARNER_BYTES_ ? 1 : -1];

static size_t antennas_of(const hscm_learner *learner) {
    return learner->array.plan.antennas;
}

hscm_status hscm_open_learner(hscm_learner **opened, hscm_arena *memory, const hscm_array *array,
                              size_t capacity, const hscm_known_source *known) {
    const size_t antennas = array->plan.antennas;
    hscm_learner *learner = hscm_arena_take(memory, 1, sizeof *learner);
    *learner = (hscm_learner){.array = *array, .belief.size = 2 * antennas};
    if (known) {
        HSCM_TRY(check_known_source(known));
        learner->known = *known;
        learner->has_known = true;
    }
    hscm_network network;
    HSCM_TRY(hscm_geometry_init(&learner->geometry, array));
    HSCM_TRY(hscm_network_init(&network, &learner->geometry, array));
    hscm_lay_out_equations(&learner->equations, memory, &array->plan, antennas, capacity);
    hscm_wire_equations(&learner->equations, &network, false);
    learner->arrivals = hscm_arena_take(memory, antennas, sizeof(hscm_arrival));
    hscm_belief *belief = &learner->belief;
    const size_t numbers = 2 * belief->size + TRIANGLE(belief->size);
    belief->errors =
        memset(hscm_arena_take(memory, numbers, sizeof(real)), 0, numbers * sizeof(real));
    belief->pull = belief->errors + belief->size;
    belief->information = belief->pull + belief->size;
    learner->stated = hscm_arena_take(memory, antennas, sizeof(cx));
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        learner->stated[antenna] = table_gain(array->gains, antenna);
    }
    hscm_start_table(&learner->equations, array->gains, antennas);
    learner->array.gains = learner->equations.table;
    *opened = learner;
    return HSCM_OK;
}

static void write_table(const hscm_learner *learner) {
    for (size_t antenna = 0; antenna < antennas_of(learner); antenna++) {
        const real *error = learner->belief.errors + 2 * antenna;
        const cx factor = cx_scale(cx_phasor(error[1]), MATH(exp)(error[0]));
        set_table_gain(learner->equations.table, antenna, cx_mul(learner->stated[antenna], factor));
    }
}

/* Learning is optional, so work that the budget cannot pay for raises no HSCM_OUT_OF_BUDGET. */
static bool afford(hscm_likelihood *likelihood, uint64_t work) {
    return hscm_can_pay(likelihood, work) && hscm_pay(likelihood, work);
}

/* ---- The chains' phases ---- */

static bool is_doubtful(const hscm_model *best) {
    return model_misfit(best) > DOUBTFUL_MISFIT || has_swings(best) ||
           best->link_count > best->signal_count;
}

static bool explains_little(const hscm_searcher *searcher) {
    return model_misfit(&searcher->best) >
           real_max(LOST_SHARE * searcher->fit.likelihood.sweep.mean_snapshots, DOUBTFUL_MISFIT);
}

/* Where the chains' phases are far off, the search explains little or finds the sources unsteady.
 */
static bool is_lost(const hscm_searcher *searcher) {
    return explains_little(searcher) ||
           (model_misfit(&searcher->best) > DOUBTFUL_MISFIT && has_swings(&searcher->best));
}

/* Turns each chain by its phase in the equations' `step`. Such phases are too large for a
 * linearised update, so they are added to the errors directly.
 */
static void turn_chains(hscm_learner *learner, real size) {
    const hscm_equations *equations = &learner->equations;
    for (size_t antenna = 0; antenna < antennas_of(learner); antenna++) {
        learner->belief.errors[2 * antenna + 1] += equations->step[equations->chain_of[antenna]];
    }
    learner->belief.stale += size * size;
    learner->known_sweeps = 0;
    write_table(learner);
}

/* A strong echo close to its source can mislead the comparison, so each one that turns the chains
 * doubles the wait for the next.
 */
static bool compare_chains(hscm_learner *learner, hscm_searcher *searcher) {
    if (!is_lost(searcher) || learner->looks < learner->next_comparison ||
        !afford(&searcher->fit.likelihood, hscm_comparison_work(&searcher->network))) {
        return false;
    }
    const real largest = hscm_compare_chains(&learner->equations);
    if (!(largest > CLEAR_TURN)) {
        return false;
    }
    learner->next_comparison = 2 * learner->looks + PHASE_PERIOD;
    turn_chains(learner, largest);
    hscm_start_search(searcher, &(const hscm_scene){0});
    return true;
}

static bool take_fitted_phases(hscm_learner *learner, hscm_searcher *searcher) {
    hscm_model *best = &searcher->best;
    const real scatter = hscm_phase_scatter(best);
    if (!(scatter > LINEAR_PHASES) || !learner->equations.apart || explains_little(searcher)) {
        return false;
    }
    for (size_t chain = 0; chain < learner->array.plan.chains; chain++) {
        learner->equations.step[chain] = best->chains[chain].kinds[CHAIN_PHASE].value;
        best->chains[chain].kinds[CHAIN_PHASE].value = 0;
    }
    best->freed &= ~(1U << CHAIN_PHASE);
    turn_chains(learner, scatter);
    return true;
}

/* Returns whether the chains were turned. The test takes much work, so it runs every few sweeps,
 * and only while the fit has misfit, swings or echoes. */
static bool find_chain_phases(hscm_learner *learner, hscm_searcher *searcher) {
    const bool subarrays = !searcher->network.shared && searcher->network.reach > 1;
    if (subarrays && searcher->room.chains > 1 && is_doubtful(&searcher->best) &&
        learner->looks++ % PHASE_PERIOD == 0) {
        if (compare_chains(learner, searcher)) {
            return true;
        }
        if (searcher->best.signal_count > 0) {
            hscm_try_chain_phases(searcher);
            searcher->fit.likelihood.refused = false;
        }
    }
    return take_fitted_phases(learner, searcher);
}

/* ---- The antennas ---- */

/* An error of the array gives every signal an echo at the same offset, and a site does not. */
static bool is_repeated(const hscm_model *model, const model_link *echo) {
    const hscm_direction offset = echo_offset(model, echo);
    bool repeated = false;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        hscm_direction expected = path_direction(anchor_of(model, link->signal));
        for (size_t axis = 0; axis < AXES; axis++) {
            expected.along[axis] += offset.along[axis];
        }
        repeated |= link->signal != echo->signal && !link_is_anchor(model, link) &&
                    hscm_widths_apart(model->geometry, expected,
                                      path_direction(&model->paths[link->path])) < SAME_OFFSET;
    }
    return repeated && !link_is_anchor(model, echo);
}

/* Likewise, a bend of the array's phases makes every source look near. */
static bool are_all_near(const hscm_model *model) {
    bool near = model->signal_count > 1;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        near &= anchor_of(model, signal)->curved;
    }
    return near;
}

/* What all signals share is left to the gains. All other paths stay, however faint, so that the
 * gains do not take them up. */
static void copy_scene(const hscm_model *best, hscm_model *scene) {
    hscm_copy_model(scene, best);
    for (size_t path = 0; are_all_near(best) && path < scene->path_count; path++) {
        scene->paths[path].curved = false;
        scene->paths[path].curvature.value = 0;
    }
    for (const model_link *echo = best->links; echo < best->links + best->link_count; echo++) {
        const size_t path = hscm_path_with_id(scene, best->paths[echo->path].id);
        if (path < scene->path_count && hscm_signal_at(scene, path) == scene->signal_count &&
            is_repeated(best, echo)) {
            hscm_remove_path(scene, path);
        }
    }
    hscm_leave_gains_out(scene);
}

static size_t loudest_signal(const hscm_model *scene) {
    size_t loudest = 0;
    for (size_t signal = 1; signal < scene->signal_count; signal++) {
        if (signal_power(scene, &scene->signals[signal]) >
            signal_power(scene, &scene->signals[loudest])) {
            loudest = signal;
        }
    }
    return loudest;
}

/* With one signal, errors of the gains cannot be told from its echoes and its spread. That takes a
 * witness: a second signal from another direction. */
static bool has_witness(const hscm_searcher *searcher) {
    const hscm_model *scene = &searcher->best;
    const size_t loudest = loudest_signal(scene);
    const model_signal *own = &scene->signals[loudest];
    bool found = false;
    for (const model_signal *other = scene->signals; other < scene->signals + scene->signal_count;
         other++) {
        found |= signal_power(scene, other) > WITNESS_SHARE * signal_power(scene, own) &&
                 paths_apart(scene, own->anchor, other->anchor) > OTHER_DIRECTION &&
                 !hscm_find_link(scene, other->anchor, loudest) && !searcher->hidden[other->anchor];
    }
    return found;
}

/* A lone source needs no witness once it has moved to a new direction. */
static bool has_moved(hscm_learner *learner, const hscm_model *scene, size_t signal) {
    const hscm_direction place = path_direction(anchor_of(scene, signal));
    for (size_t i = 0; i < PLACES && i < learner->place_count; i++) {
        if (hscm_widths_apart(scene->geometry, learner->places[i], place) < OTHER_DIRECTION) {
            return false;
        }
    }
    learner->places[learner->place_count++ % PLACES] = place;
    return learner->place_count > 1;
}

/* Pays for as many beams as it can, spread evenly, and other ones in each lesson. The stride is 0
 * if those would be too few. */
static beam_choice buy_beams(hscm_learner *learner, const hscm_model *scene) {
    hscm_searcher *searcher = learner->equations.searcher;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const size_t beams = searcher->network.beams;
    const uint64_t fixed = hscm_update_work(&learner->belief, scene->parameters);
    const uint64_t each = hscm_beam_work(&learner->equations, scene);
    for (size_t stride = 1; stride == 1 || stride * LEAST_BEAMS <= beams; stride++) {
        if (afford(likelihood, fixed + each * ((beams + stride - 1) / stride))) {
            return (beam_choice){learner->lessons % stride, stride};
        }
    }
    return (beam_choice){0, 0};
}

static bool take_lesson(hscm_learner *learner, hscm_searcher *searcher) {
    hscm_model *scene = &searcher->trial;
    hscm_take_stock(searcher); /* a look at the chains may have changed the paths */
    copy_scene(&searcher->best, scene);
    if (scene->signal_count == 0 || !hscm_lay_out(scene, searcher->fit.parameters)) {
        return false;
    }
    const bool witnessed = has_witness(searcher);
    if (!witnessed && !has_moved(learner, scene, loudest_signal(scene))) {
        return false;
    }
    const beam_choice beams = buy_beams(learner, scene);
    if (beams.stride == 0) {
        return false;
    }
    hscm_write_equations(&learner->equations, scene, beams);
    const hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    const real pearson =
        equation_row(&learner->equations, learner->equations.rows)[learner->equations.rows] *
        (real)beams.stride;
    const real excess =
        hscm_excess(sweep, scene, pearson, CLEAR_SIGMAS * MATH(sqrt)((real)beams.stride)) /
        scene->quality.freedom;
    hscm_update_belief(&learner->belief, &learner->equations,
                       (lesson_terms){1 / (1 + excess),
                                      witnessed ? MOST_INFORMATION : LONE_INFORMATION,
                                      real_min(excess, 1)});
    learner->lessons++;
    write_table(learner);
    return true;
}

/* ---- The tilt ---- */

/* Turns the gains so that the nearest signal, if it is near enough, moves to the known
 * direction. That is averaged over the sweeps. */
static void fix_tilt(hscm_learner *learner, hscm_searcher *searcher) {
    const hscm_geometry *geometry = &searcher->geometry;
    const hscm_model *best = &searcher->best;
    const hscm_direction truth = known_direction(geometry, &learner->known);
    const real reach = (real)learner->known_sweeps < KNOWN_SWEEPS ? KNOWN_REACH : SETTLED_REACH;
    real nearest = reach;
    hscm_direction offset = {{0, 0}};
    for (size_t signal = 0; signal < best->signal_count; signal++) {
        const hscm_direction seen = path_direction(anchor_of(best, signal));
        const real apart = hscm_widths_apart(geometry, truth, seen);
        if (apart < nearest && !searcher->hidden[best->signals[signal].anchor]) {
            nearest = apart;
            offset = hscm_offset(geometry, truth, seen);
        }
    }
    if (nearest >= reach || !afford(&searcher->fit.likelihood, 150 * antennas_of(learner))) {
        return;
    }
    learner->known_sweeps += (real)learner->known_sweeps < KNOWN_SWEEPS;
    hscm_arrival *arrivals = learner->arrivals;
    hscm_arrive(geometry, truth, 0, arrivals);
    for (size_t antenna = 0; antenna < antennas_of(learner); antenna++) {
        real phase = 0;
        for (size_t axis = 0; axis < AXES && axis < geometry->axes; axis++) {
            phase += arrivals[antenna % geometry->antennas].slopes[axis] * offset.along[axis];
        }
        learner->stated[antenna] =
            cx_mul(learner->stated[antenna], cx_phasor(phase / (real)learner->known_sweeps));
    }
    write_table(learner);
}

bool hscm_lesson_is_due(const hscm_learner *learner, bool pending) {
    return learner->waited >= (pending ? LONGEST_WAIT : 1);
}

void hscm_learn(hscm_learner *learner, hscm_searcher *searcher, real elapsed) {
    learner->equations.searcher = searcher;
    learner->belief.stale += DRIFT * elapsed;
    if (searcher->network.chosen) {
        return; /* the errors show mostly in the beams that were not chosen */
    }
    const bool due = hscm_lesson_is_due(learner, searcher->pending);
    const bool wanted = searcher->best.signal_count > 1 || is_doubtful(&searcher->best);
    learner->waited = wanted ? learner->waited + 1 : 0;
    if (!due && (searcher->pending || searcher->fit.likelihood.refused)) {
        return; /* the search may yet find an echo that would pass for errors */
    }
    searcher->pending = searcher->fit.likelihood.refused = false;
    const uint64_t spent = searcher->fit.likelihood.spent;
    if (find_chain_phases(learner, searcher) || take_lesson(learner, searcher)) {
        learner->waited = 0;
    } else if (due && searcher->fit.likelihood.spent == spent) {
        learner->waited = -FRUITLESS_PAUSE;
    }
    if (learner->has_known) {
        fix_tilt(learner, searcher);
    }
}

real hscm_learnt_std(const hscm_learner *learner) {
    const hscm_geometry *geometry = &learner->geometry;
    const real *middle = geometry->sector.middle;
    hscm_arrive(geometry, hscm_direction_at(geometry, middle[0], middle[1]), 0, learner->arrivals);
    return MATH(sqrt)(
        hscm_largest_variance(&learner->belief, &learner->equations, geometry, learner->arrivals));
}
