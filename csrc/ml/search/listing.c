/* Which of a model's paths a result lists, and under which signal. */
#include "../tuning.h"
#include "searcher.h"

/* Of the signals that give the path a fair share of its power, the link of the strongest. */
static const model_link *leading_link(const hscm_model *model, size_t path) {
    const real least = FAIR_SHARE * hscm_path_power(model, path);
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

/* Errors that change within a beam, as they do over a wide band, scatter a signal into a faint glow
 * that no longer beats with it. The fit takes the glow's peaks for paths, and more snapshots do not
 * make them less certain. So while a misfit or free gains show that the array has errors, all faint
 * paths count as one glow. Returns its power. */
static real glow_of(const hscm_searcher *searcher, real strongest) {
    const hscm_model *best = &searcher->best;
    /* One chain measures no phases. It cannot tell even large errors from sources, and ordinary
     * ones need leave no misfit. */
    const bool analog = searcher->network.chains == 1;
    const real faint = analog ? WORST_ERRORS : FAINT_SHARE;
    real glow =
        hscm_leaked_power(&searcher->fit.likelihood.sweep, best, best->quality.pearson, faint);
    if (glow == 0 && !best->freed) {
        return analog ? USUAL_ERRORS * strongest : 0;
    }
    for (const model_link *link = best->links; link < best->links + best->link_count; link++) {
        const real power = hscm_link_power(best, link);
        glow += power < faint * strongest ? power : 0;
    }
    return real_min(glow, faint * strongest);
}

/* The glow's power in one beam width is exponential. A path must stand as far out of that as out of
 * the noise. A faint spread path around a stronger one is glow itself. */
static bool may_be_glow(const hscm_searcher *searcher, size_t path, real glow, real strongest) {
    const hscm_model *best = &searcher->best;
    const real power = hscm_path_power(best, path);
    const real cells = 1 + SUPPORT_WIDTHS * hscm_path_width(best, &best->paths[path]);
    bool halo = false;
    for (const model_link *link = best->links;
         link < best->links + best->link_count && power < strongest * cells * FAINT_SHARE; link++) {
        const real other = hscm_link_power(best, link);
        const real apart = paths_apart(best, path, link->path);
        halo |= other > power && other * cells > strongest * (1 + apart * apart * apart * apart);
    }
    return halo || 2 * power / cells < searcher->threshold * glow / (real)best->geometry->antennas;
}

/* Steady errors are coherent with their signal, as echoes are. */
static bool is_faint_echo(const hscm_model *model, size_t path) {
    const model_link *link =
        model->link_count > model->signal_count ? leading_link(model, path) : NULL;
    return link && hscm_path_power(model, path) <
                       FAINT_SHARE * signal_power(model, &model->signals[link->signal]);
}

/* Real rays are never quite a Gaussian, and the fit mends the difference with further paths. One
 * that lies within the reach of a stronger spread path, and in its main lobe, is a part of it. */
static bool is_part_of_cluster(const hscm_model *model, size_t path) {
    bool inside = false;
    for (size_t other = 0; other < model->path_count; other++) {
        const model_path *cluster = &model->paths[other];
        inside |= path_is_spread(cluster) && !cluster->flat &&
                  hscm_path_power(model, other) > hscm_path_power(model, path) &&
                  paths_apart(model, path, other) <
                      real_min(CLUSTER_WIDTHS * hscm_path_width(model, cluster), 1);
    }
    return inside;
}

void hscm_take_stock(hscm_searcher *searcher) {
    const hscm_model *best = &searcher->best;
    const bool trusting = (searcher->options & HSCM_FAINT_ECHOES) || !searcher->counting;
    real strongest = 0;
    for (size_t signal = 0; signal < best->signal_count; signal++) {
        strongest = real_max(hscm_heard_power(best, &best->signals[signal]), strongest);
    }
    const real glow = trusting ? 0 : glow_of(searcher, strongest);
    searcher->listed = 0;
    for (size_t path = 0; path < best->path_count; path++) {
        searcher->hidden[path] =
            !trusting && (is_faint_echo(best, path) || is_part_of_cluster(best, path) ||
                          (glow > 0 && may_be_glow(searcher, path, glow, strongest)));
        searcher->listed += !searcher->hidden[path] &&
                            (!best->geometry->narrowed ||
                             hscm_place(best->geometry, path_direction(&best->paths[path])).inside);
    }
}
