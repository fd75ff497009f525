#include "scene.h"
#include "../ml/tuning.h"
#include "tuning.h"

/* An update must fit the model that it has, and then scan or fit a trial. */
uint32_t hscm_least_budget(hscm_searcher *searcher) {
    const hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_model *model = &searcher->trial;
    hscm_clear_model(model, (const real[PORTS]){1, 1});
    hscm_lay_out(model, NULL);
    const uint64_t own = hscm_evaluation_work(likelihood, model);
    const uint64_t scan = hscm_scan_work(likelihood, model);
    hscm_add_source(model, (hscm_direction){{0, 0}}, 1);
    hscm_lay_out(model, NULL);
    const uint64_t trial = hscm_evaluation_work(likelihood, model);
    const uint64_t work = (own + (scan > trial ? scan : trial)) / 1000 + 1;
    return (uint32_t)(work < UINT32_MAX ? work : UINT32_MAX);
}

/* ---- From the last sweep to this one ---- */

/* A trial's path moves as its namesake does. */
static void predict_paths(hscm_follower *follower, real elapsed) {
    hscm_searcher *searcher = follower->searcher;
    const hscm_track_list *list = &follower->list;
    for (const filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        if (track->missed > 0 || track->path == NO_PATH) {
            continue;
        }
        const size_t own = hscm_path_with_id(&searcher->best, searcher->ids[track->path]);
        const size_t tried = hscm_path_with_id(&searcher->trial, searcher->ids[track->path]);
        if (own == searcher->best.path_count) {
            continue;
        }
        model_path *path = &searcher->best.paths[own];
        const hscm_direction shift =
            hscm_offset(&searcher->geometry, path_direction(path),
                        hscm_predict_track(track, &searcher->geometry, elapsed));
        for (size_t axis = 0; axis < searcher->geometry.axes; axis++) {
            path->along[axis].value += shift.along[axis];
            if (searcher->pending && tried < searcher->trial.path_count) {
                searcher->trial.paths[tried].along[axis].value += shift.along[axis];
            }
        }
    }
}

/* The swings were the last sweep's. Their laws last, and learn from each whole sweep. */
static void renew_swings(hscm_model *model, real trust, bool learn) {
    model->quality.trust = trust;
    for (size_t index = 0; index <= model->signal_count; index++) {
        const model_signal *signal = signal_or_noise(model, index);
        const swing_law law = signal->law;
        const swing_law fitted = learn ? signal->fitted_law : law;
        if (is_unsteady(signal)) {
            hscm_set_law(model, index,
                         (swing_law){1 / (LAW_MEMORY / law.shape + (1 - LAW_MEMORY) / fitted.shape),
                                     LAW_MEMORY * law.off + (1 - LAW_MEMORY) * fitted.off});
        }
    }
}

static real tolerance_of(const hscm_model *model) {
    return UNSEEN_STEP * (real)model->parameters;
}

static void start_anew(hscm_follower *follower) {
    hscm_start_search(follower->searcher, &(const hscm_scene){0});
    follower->searcher->patient = follower->ended = false;
    follower->round = follower->rested = 0;
    follower->rest = 1;
    follower->strain = REAL_INFINITY;
}

/* ---- A whole sweep ---- */

/* A round of the search may take several sweeps. The next starts with new cues, and now and then
 * gives every move its turn: soon after a change, and ever less often while nothing changes. */
static void choose_turns(hscm_follower *follower) {
    hscm_searcher *searcher = follower->searcher;
    const real strain = model_strain(&searcher->best);
    const bool surprised =
        follower->lost || strain > SURPRISE * follower->strain + searcher->threshold;
    follower->round++;
    follower->rested++;
    follower->rest = surprised || searcher->accepted ? 1 : follower->rest;
    if (surprised || (follower->ended && follower->rested >= follower->rest)) {
        follower->rest *= follower->rest < LONGEST_REST ? 2 : 1;
        follower->rested = follower->round = 0;
        searcher->pending &= !surprised;
        hscm_reopen_search(searcher);
    } else if (follower->ended || (follower->round > LONGEST_ROUND && !searcher->pending)) {
        follower->round = 0;
        hscm_renew_cues(searcher);
    }
    if (searcher->pending && ++searcher->sweeps > TRIAL_SWEEPS) {
        hscm_give_up_move(searcher);
    }
}

/* The padding that the model asks for comes with the next sweep, where it costs nothing. */
static void remember_quality(hscm_follower *follower) {
    const hscm_model *best = &follower->searcher->best;
    const hscm_sweep *sweep = &follower->searcher->fit.likelihood.sweep;
    const real noise = signal_power(best, &best->noise);
    const real padding = (hscm_wanted_padding(sweep, best) + sweep->padding) / 2;
    const real earned = hscm_trust(sweep, best, best->quality.pearson, false);
    follower->padding = padding > FAIR_SHARE * noise ? padding : 0;
    const real ratio = (noise + follower->padding) / (noise + sweep->padding);
    follower->trust = real_clamp(earned * ratio, 1 / sweep->mean_snapshots, 1);
    follower->strain = real_max(model_strain(best) / real_min(ratio, 1), best->quality.freedom);
    follower->widening = hscm_widening(sweep, best);
}

/* Returns the flag of the budget: the search is still at work on a change, or cannot go on at all.
 */
static uint32_t search_sweep(hscm_follower *follower) {
    hscm_searcher *searcher = follower->searcher;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const bool fitted = !likelihood->refused;
    const bool direct = searcher->fit.steps == 0;
    const uint64_t spent = likelihood->spent;
    choose_turns(follower);
    const bool paused = follower->learner && follower->budget &&
                        hscm_lesson_is_due(follower->learner, searcher->pending);
    follower->ended = fitted && !paused && hscm_play_moves(searcher);
    const bool stuck = fitted && likelihood->refused && likelihood->spent == spent;
    if (stuck && direct) {
        hscm_give_up_move(searcher);
    }
    if (follower->ended && (searcher->accepted || follower->rested == 0)) {
        const uint32_t poor = hscm_fits_poorly(searcher) ? HSCM_POOR_FIT : 0;
        follower->poor = likelihood->refused ? follower->poor : poor;
    }
    follower->poor *= hscm_is_misfit(searcher);
    follower->settled |= follower->ended;
    follower->lost = false;
    searcher->patient = true;
    remember_quality(follower);
    hscm_take_stock(searcher);
    const bool blind = likelihood->budget < hscm_evaluation_work(likelihood, &searcher->best) +
                                                hscm_scan_work(likelihood, &searcher->best);
    const bool busy =
        likelihood->refused && !follower->ended && (searcher->accepted || !follower->settled);
    return !fitted || blind || busy ? HSCM_OUT_OF_BUDGET : 0;
}

/* ---- A few beams ---- */

/* So few beams cannot tell a source from its aliases. They only move the paths, and tell when a
 * whole sweep is needed: a steady path has faded, or the residual has a peak. */
static bool has_changed(hscm_follower *follower) {
    hscm_searcher *searcher = follower->searcher;
    hscm_model *best = &searcher->best;
    for (size_t index = 0; index < best->signal_count; index++) {
        const model_signal *signal = &best->signals[index];
        const real ratio = signal_power(best, signal) / signal->whole_power;
        if (!is_unsteady(signal) && (ratio < FADED_SHARE || ratio * FADED_SHARE > 1)) {
            return true;
        }
    }
    hscm_peaks found = {.next_point = 0};
    return hscm_scan(&searcher->fit.likelihood, best, NEW_SIGNAL, true, &found) &&
           found.count > 0 &&
           found.peaks[0].fall * follower->trust > NEWCOMER_PRICE * searcher->threshold;
}

static bool has_vague_track(const hscm_follower *follower) {
    const hscm_track_list *list = &follower->list;
    const hscm_geometry *geometry = &follower->searcher->geometry;
    bool vague = false;
    for (const filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        const real angles[AXES] = {track->axes[0].angle, track->axes[1].angle};
        for (size_t axis = 0; axis < geometry->axes && axis < AXES; axis++) {
            const real widths =
                hscm_coordinate_rate(geometry, angles, axis) * geometry->aperture[axis];
            vague |= track->missed == 0 &&
                     track->axes[axis].angle_variance * widths * widths > LOST_WIDTHS * LOST_WIDTHS;
        }
    }
    return vague;
}

/* Where the learner turns the chains it empties the scene, and the tracks go with it. */
static void learn(hscm_follower *follower, real elapsed) {
    hscm_searcher *searcher = follower->searcher;
    const bool had_paths = searcher->best.path_count > 0;
    hscm_learn(follower->learner, searcher, elapsed);
    const uint64_t thousands = searcher->fit.likelihood.spent / 1000;
    follower->scene.work = thousands < UINT32_MAX ? (uint32_t)thousands : UINT32_MAX;
    if (had_paths && searcher->best.path_count == 0) {
        follower->started = follower->settled = false;
        follower->padding = 0;
        follower->list.count = 0;
    }
}

hscm_status hscm_follow_sweep(hscm_follower *follower, const float *means,
                              const uint32_t *snapshots, const uint16_t *chosen, size_t beams,
                              real elapsed) {
    hscm_searcher *searcher = follower->searcher;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_model *best = &searcher->best;
    const bool was_whole = !searcher->fit.inert;
    likelihood->sweep.padding = follower->padding;
    HSCM_TRY(hscm_take_sweep(searcher, means, snapshots, chosen, beams, follower->budget));
    if (follower->started) {
        predict_paths(follower, elapsed);
        renew_swings(best, follower->trust, was_whole);
    } else {
        start_anew(follower);
        follower->trust = follower->widening = 1;
    }
    if (searcher->pending) {
        renew_swings(&searcher->trial, follower->trust, was_whole);
    }
    follower->started = true;
    searcher->fit.inert = chosen != NULL;
    const bool fitted =
        chosen ? hscm_refine(&searcher->fit, best, tolerance_of(best))
               : hscm_fit_best(searcher, tolerance_of(best), UPHEAVAL * follower->strain);
    if (!fitted && !likelihood->refused) { /* the data rule the model out */
        start_anew(follower);
        hscm_fit_best(searcher, SEARCH_TOLERANCE, REAL_INFINITY);
        hscm_take_stock(searcher);
        follower->lost = true;
    }
    uint32_t flags = likelihood->refused ? HSCM_OUT_OF_BUDGET : 0;
    if (chosen) {
        follower->lost |= has_changed(follower);
    } else {
        flags = search_sweep(follower);
        for (size_t index = 0; index < best->signal_count; index++) {
            best->signals[index].whole_power = signal_power(best, &best->signals[index]);
        }
    }
    hscm_report(searcher, follower->widening, &follower->scene);
    follower->scene.flags |= flags | follower->poor;
    hscm_follow_scene(&follower->list, &searcher->geometry, elapsed, &follower->scene);
    follower->lost |= chosen && has_vague_track(follower);
    if (follower->learner) {
        learn(follower, elapsed);
    }
    return HSCM_OK;
}
