/* Echoes: a signal arrives on one more path, which is known already or is new. */
#include "moves.h"

static real promise_link(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    const real fall = cues_of(searcher, path).link;
    /* Among many pairs, chance alone gives a higher score. */
    const real pairs = MATH(log)(real_max((real)(best->path_count * best->signal_count), 1));
    const real price = LINK_PRICE * (real)searcher->room.ports + pairs / searcher->threshold;
    if (!(fall > 0 && hscm_expected_advantage(searcher, fall, price / PROMISING_SHARE) > 0)) {
        return 0;
    }
    /* An unsteady signal may be at the wrong alias, or be two, and a link would keep it so. */
    return is_unsteady(&best->signals[cues_of(searcher, path).signal])
               ? PROMISE_SOON
               : hscm_expected_advantage(searcher, fall, LINK_PRICE);
}

/* The power that the link brings comes out of the path's own signal, which goes if little is left.
 */
static bool propose_link(hscm_searcher *searcher, size_t index) {
    hscm_model *trial = &searcher->trial;
    const path_cues cues = cues_of(searcher, index);
    const size_t path = in_trial(searcher, index);
    const size_t anchor = in_trial(searcher, searcher->best.signals[cues.signal].anchor);
    const size_t signal = hscm_signal_at(trial, anchor);
    if (path == trial->path_count || signal == trial->signal_count ||
        trial->link_count == 2 * trial->room->paths || hscm_find_link(trial, path, signal)) {
        return false;
    }
    const size_t own = hscm_signal_at(trial, path);
    const real power = hscm_path_power(trial, path);
    model_link *link = hscm_add_link(trial, path, signal, (cx){0, 0});
    for (size_t port = 0; port < PORTS; port++) {
        set_amplitude(link, port, cues.amplitudes[port]);
    }
    const real share = hscm_link_power(trial, link) / power;
    const bool whole = share > 1 - FAIR_SHARE && own < trial->signal_count;
    for (size_t port = 0; port < PORTS && (whole || share > 1); port++) {
        set_amplitude(link, port, cx_scale(cues.amplitudes[port], 1 / MATH(sqrt)(share)));
    }
    if (own == trial->signal_count) {
        return true;
    }
    if (!whole) {
        hscm_scale_power(&trial->signals[own], trial->signals[own].links > 1 ? 1 : 1 - share);
        return true;
    }
    /* Its own echoes are then the other signal's too. */
    const model_link joint = *link;
    for (size_t i = 0, count = trial->link_count; i < count; i++) {
        model_link *echo = &trial->links[i];
        if (echo->signal == own && echo->path != path &&
            !hscm_find_link(trial, echo->path, signal)) {
            for (size_t port = 0; port < PORTS; port++) {
                set_amplitude(echo, port,
                              cx_mul(link_amplitude(echo, port), link_amplitude(&joint, port)));
            }
            echo->signal = (model_index)signal;
            trial->signals[signal].links++;
            trial->signals[own].links--;
        }
    }
    hscm_remove_signal(trial, own);
    return true;
}

const hscm_move hscm_move_link = {promise_link, propose_link,
                                  ON_PATHS | TOGETHER | HOPEFUL_TOO | HIDDEN_TOO};

/* An echo whose power is too faint for the scan still beats with its signal. Such echoes are listed
 * only on request, or to make up a count. */
static real promise_echo(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    const bool wanted = (searcher->options & HSCM_FAINT_ECHOES) || !searcher->counting;
    return wanted && hscm_signal_at(best, path) < best->signal_count &&
                   !path_is_spread(&best->paths[path]) && hscm_leader(best, path) == path &&
                   hscm_path_power(best, path) > FAINT_SHARE * signal_power(best, &best->noise) &&
                   hscm_has_room(best) && searcher->listed < searcher->limit
               ? PROMISE_SOON
               : 0;
}

/* The scan gives no phase. So an echo starts with no amplitude, and the fit's first step finds it.
 */
static bool propose_echo(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    const size_t signal = hscm_signal_at(trial, path);
    hscm_peaks found = {.next_point = 0};
    if (!hscm_scan(&searcher->fit.likelihood, trial, signal, true, &found)) {
        return false;
    }
    for (const hscm_peak *peak = found.peaks; peak < found.peaks + found.count; peak++) {
        const real price =
            LINK_PRICE + hscm_price_of_path(searcher, peak->direction, 0, peak->fall);
        if (peak->fall > GREATER_PART * found.peaks[0].fall && hscm_has_room(trial) &&
            trial->path_count < searcher->limit &&
            hscm_expected_advantage(searcher, peak->fall, price / PROMISING_SHARE) > 0 &&
            hscm_clearance(trial, peak->direction) > PAIR_OFFSET) {
            hscm_add_link(trial, hscm_add_path(trial, peak->direction), signal, (cx){0, 0});
            trial->paths[path].tried = 0; /* it may have more */
        }
    }
    return trial->path_count > searcher->best.path_count;
}

const hscm_move hscm_move_find_echo = {promise_echo, propose_echo, ON_PATHS | HOPEFUL_TOO};

/* Two paths that are close and coherent make one peak, whose amplitude tilts or tapers along the
 * array. */
pair_cue hscm_pair_cue(const hscm_searcher *searcher, size_t path) {
    const path_cues cues = cues_of(searcher, path);
    const real falls[AXES] = {cues.tilts[0].fall + cues.tapers[0],
                              cues.tilts[1].fall + cues.tapers[1]};
    const uint8_t axis = falls[1] > falls[0];
    /* The amplitude of a pair is cos(phase / 2 + pi * separation * place). */
    const real slope = cues.tilts[axis].value * PROBE_STEP / PAIR_OFFSET;
    return (pair_cue){falls[axis], {2 * MATH(atan)(slope), axis, true}};
}

static real promise_pair(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    const real fall = hscm_pair_cue(searcher, path).fall;
    if (!(fall > 0) || hscm_signal_at(best, path) == best->signal_count ||
        !may_grow(searcher, best)) {
        return 0;
    }
    const real price = hscm_price_of_path(searcher, path_direction(&best->paths[path]), 0, fall);
    return hscm_expected_advantage(searcher, fall, LINK_PRICE + price);
}

/* The signal's other echoes keep their phases to the sum of the two. */
static bool make_pair(hscm_model *trial, size_t path, model_pair pair) {
    const size_t signal = hscm_signal_at(trial, path);
    const real half = PAIR_OFFSET / trial->geometry->aperture[pair.axis];
    hscm_direction other = path_direction(&trial->paths[path]);
    other.along[pair.axis] += half;
    trial->paths[path].along[pair.axis].value -= half;
    const real share = 1 / (2 + MATH(cos)(pair.phase));
    const cx factor = cx_scale(cx_phasor(pair.phase / 2), 1 / MATH(sqrt)(share));
    hscm_scale_power(&trial->signals[signal], share);
    for (model_link *link = trial->links; link < trial->links + trial->link_count; link++) {
        for (size_t port = 0; port < PORTS && link->signal == signal && link->path != path;
             port++) {
            set_amplitude(link, port, cx_mul(link_amplitude(link, port), factor));
        }
    }
    const size_t added = hscm_add_path(trial, other);
    trial->paths[added].curved = trial->paths[path].curved;
    trial->paths[added].curvature = trial->paths[path].curvature;
    hscm_add_link(trial, added, signal, cx_phasor(pair.phase));
    return true;
}

static bool propose_pair(hscm_searcher *searcher, size_t path) {
    return make_pair(&searcher->trial, path, hscm_pair_cue(searcher, path).pair);
}

const hscm_move hscm_move_split_coherent = {promise_pair, propose_pair, ON_PATHS};

/* Such a pair also passes for a spread path, which has no cues. */
static real promise_wide(const hscm_searcher *searcher, size_t index) {
    const model_path *path = &searcher->best.paths[index];
    return path_is_spread(path) && path->pair.likely &&
                   hscm_path_width(&searcher->best, path) < UNRESOLVED &&
                   hscm_is_misfit(searcher) && may_grow(searcher, &searcher->best)
               ? PROMISE_AT_ONCE / 2
               : 0;
}

static bool propose_wide(hscm_searcher *searcher, size_t index) {
    model_path *path = &searcher->trial.paths[index];
    searcher->best.paths[index].pair.likely = path->pair.likely = false;
    path->widths[0].value = path->widths[1].value = 0;
    return make_pair(&searcher->trial, index, path->pair);
}

const hscm_move hscm_move_wide_to_coherent = {promise_wide, propose_wide, ON_PATHS};
