/* The passes that give the other moves their cues. They leave nothing to weigh. */
#include "moves.h"

/* A cue that explains most of the excess is played without waiting for the others, unless it
 * is a close call. */
static real promise_of_cues(const hscm_searcher *searcher) {
    const model_quality *quality = &searcher->best.quality;
    const real excess = real_max(quality->pearson - quality->freedom, 0);
    return real_max(hscm_expected_advantage(searcher, GREATER_PART * excess, 0),
                    CLEAR_MARGIN * searcher->threshold);
}

/* With the list full and no misfit, no further path could be listed or missed. */
static bool wants_paths(const hscm_searcher *searcher) {
    return (searcher->limit > 0 || searcher->counting) &&
           (hscm_is_misfit(searcher) || searcher->listed < searcher->limit);
}

static real promise_scan(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return !searcher->scanned && wants_paths(searcher) ? promise_of_cues(searcher) : 0;
}

static bool scan(hscm_searcher *searcher, bool narrow) {
    searcher->scanned =
        hscm_scan(&searcher->fit.likelihood, &searcher->best, NEW_SIGNAL, narrow, &searcher->found);
    return false;
}

static bool propose_scan(hscm_searcher *searcher, size_t path) {
    (void)path;
    return scan(searcher, true);
}

const hscm_move hscm_move_scan = {promise_scan, propose_scan,
                                  WRITES_PEAKS | PLAIN_TOO | HOPEFUL_TOO};

/* A grid's scan covers all directions anyway. Other arrays look beyond their sector only when
 * nothing within it explains the misfit, and only if that takes a few times as long. */
static real promise_outside(const hscm_searcher *searcher, size_t path) {
    (void)path;
    const hscm_geometry *geometry = &searcher->geometry;
    const real field = beam_widths_in(geometry, &geometry->field);
    return geometry->free && geometry->narrowed && hscm_is_misfit(searcher) &&
                   field * (real)geometry->antennas < CHEAP_FIELD
               ? PROMISE_LAST
               : 0;
}

static bool propose_outside(hscm_searcher *searcher, size_t path) {
    (void)path;
    return scan(searcher, false);
}

const hscm_move hscm_move_scan_outside = {promise_outside, propose_outside,
                                          WRITES_PEAKS | PLAIN_TOO};

static real promise_pad(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return searcher->fit.likelihood.sweep.padding == 0 && hscm_needs_repadding(searcher)
               ? promise_of_cues(searcher)
               : 0;
}

/* The padding lets weak sources stand out of a strong one's errors, so the cues are taken anew. */
static bool propose_pad(hscm_searcher *searcher, size_t path) {
    (void)path;
    hscm_update_trust(searcher);
    return false;
}

const hscm_move hscm_move_pad = {promise_pad, propose_pad, PLAIN_TOO | HOPEFUL_TOO | SPOILS_CUES};

static real promise_survey(const hscm_searcher *searcher, size_t path) {
    (void)path;
    const hscm_model *best = &searcher->best;
    const bool idle = best->path_count == 0 ? !hscm_is_misfit(searcher)
                                            : best->path_count == 1 && !wants_paths(searcher);
    if (searcher->surveyed || idle) {
        return 0;
    }
    return best->path_count ? promise_of_cues(searcher) : PROMISE_LATER;
}

/* Without misfit only two effects can hide: coherence, and a close pair that shows as a width. */
static bool propose_survey(hscm_searcher *searcher, size_t path) {
    (void)path;
    const bool doubted = hscm_pricing_after(searcher, 0).trust < 1 - FAIR_SHARE;
    const survey_depth depth = doubted || hscm_is_misfit(searcher)  ? SURVEY_ALL
                               : searcher->listed < searcher->limit ? SURVEY_WIDTHS
                                                                    : SURVEY_LINKS;
    searcher->surveyed =
        hscm_survey(&searcher->fit.likelihood, &searcher->best, depth, &searcher->cues);
    return false;
}

const hscm_move hscm_move_survey = {promise_survey, propose_survey, PLAIN_TOO | HOPEFUL_TOO};
