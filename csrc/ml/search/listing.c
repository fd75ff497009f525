/* Which of a model's paths a result lists, and under which signal. */
#include "../tuning.h"
#include "searcher.h"

/* Of the signals that give the path a fair share of its power, the link of the strongest. */
static const model_link *leading_link(const hscm_model *model, size_t path) {
    const real least = COHERENT_SHARE * hscm_path_power(model, path);
    const model_link *leading = NULL;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path == path && hscm_link_power(model, link) >= least &&
            (!leading || signal_power(model, &model->signals[link->signal]) >
                             signal_power(model, &model->signals[leading->signal]))) {
            leading = link;
        }
    }
    return leading;
}

size_t hscm_leader(const hscm_model *model, size_t path) {
    for (size_t step = 0; step < model->signal_count; step++) {
        const model_link *link = leading_link(model, path);
        if (!link || link_is_anchor(model, link)) {
            break;
        }
        path = model->signals[link->signal].anchor;
    }
    return path;
}

static bool is_trusting(const hscm_searcher *searcher) {
    return (searcher->options & HSCM_FAINT_ECHOES) || !searcher->counting;
}

/* Errors that change within a beam, as they do over a wide band, scatter a signal into a faint glow
 * that no longer beats with it. The fit takes the glow's peaks for paths, and they are no less
 * certain for more snapshots. So while a misfit or free gains show that the array has errors, all
 * faint paths count as one glow. Its power in one beam width is exponential, and a path must stand
 * as far out of that as out of the noise. */
bool hscm_may_be_scatter(const hscm_searcher *searcher, const model_path *path, real power,
                         real gain) {
    const hscm_model *best = &searcher->best;
    real glow =
        hscm_leaked_power(&searcher->fit.likelihood.sweep, best, best->quality.pearson - gain);
    if ((glow == 0 && !best->freed) || is_trusting(searcher)) {
        return false;
    }
    real strongest = 0;
    for (size_t signal = 0; signal < best->signal_count; signal++) {
        strongest = real_max(signal_power(best, &best->signals[signal]), strongest);
    }
    const real cells = 1 + SUPPORT_WIDTHS * hscm_path_width(best, path);
    real density = 1 / (real)best->geometry->antennas;
    real nearby = 0;
    glow += gain > 0 ? power : 0;
    for (const model_link *link = best->links; link < best->links + best->link_count; link++) {
        const real other = hscm_link_power(best, link);
        const real apart = hscm_widths_apart(best->geometry, path_direction(path),
                                             path_direction(&best->paths[link->path]));
        const real square = apart * apart * apart * apart;
        glow += other < FAINT_ECHO * strongest ? other : 0;
        nearby = real_max(other > power ? other / strongest / (1 + square * square) : 0, nearby);
    }
    glow = real_min(glow + (nearby * cells > 1 ? power : 0), FAINT_ECHO * strongest);
    density += NEARBY_ERRORS * nearby;
    return 2 * power / cells < searcher->threshold * glow * density;
}

bool hscm_is_hidden(const hscm_searcher *searcher, const hscm_model *model, size_t path) {
    const real power = hscm_path_power(model, path);
    const model_link *link =
        model->link_count > model->signal_count ? leading_link(model, path) : NULL;
    return (link && !is_trusting(searcher) &&
            power < FAINT_ECHO * signal_power(model, &model->signals[link->signal])) ||
           hscm_may_be_scatter(searcher, &model->paths[path], power, 0);
}

bool hscm_is_listed(const hscm_searcher *searcher, const hscm_model *model, size_t path) {
    return !hscm_is_hidden(searcher, model, path) &&
           (!model->geometry->narrowed ||
            hscm_place(model->geometry, path_direction(&model->paths[path])).inside);
}

size_t hscm_listed_count(const hscm_searcher *searcher, const hscm_model *model) {
    size_t count = 0;
    for (size_t path = 0; path < model->path_count; path++) {
        count += hscm_is_listed(searcher, model, path);
    }
    return count;
}

size_t hscm_path_with_id(const hscm_model *model, uint32_t id) {
    size_t path = 0;
    while (path < model->path_count && model->paths[path].id != id) {
        path++;
    }
    return path;
}
