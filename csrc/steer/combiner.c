#include "combiner.h"
#include "tuning.h"

#define EVERY_PATH SIZE_MAX

/* out = covariance * filter, for the modes of a signal, or of one of its paths. */
static void apply_modes(const hscm_uplink *link, size_t signal, size_t only, const cx *filter,
                        cx *out) {
    const size_t chains = link->shifters.chains;
    memset(out, 0, chains * sizeof *out);
    for (size_t path = 0; path < link->modes.paths; path++) {
        const hscm_lobe *lobe = &link->modes.lobes[path];
        const bool counts = lobe->signal == signal && (only == EVERY_PATH || only == path);
        for (size_t mode = lobe->first; mode < lobe->end && counts; mode++) {
            const cx *output = link->outputs + mode * chains;
            add_multiple(out, output, inner_product(output, filter, chains), chains);
        }
    }
}

/* By power iteration, against the interference that has been factored. The filter passes that with
 * the power 1, so the SINR that is returned is also the power of the signal. */
static real best_filter(const hscm_uplink *link, size_t signal, size_t only, cx *filter,
                        cx *image) {
    const size_t chains = link->shifters.chains;
    const size_t first = link->modes.lobes[only == EVERY_PATH ? signal : only].first;
    memcpy(image, link->outputs + first * chains, chains * sizeof *image);
    real sinr = 0;
    for (size_t i = 0; i < POWER_ITERATIONS; i++) {
        hscm_solve_factored(link->factor, image, filter, chains);
        const real square = inner_product(filter, image, chains).re;
        scale_vector(filter, (cx){square >= REAL_MIN ? 1 / MATH(sqrt)(square) : 0, 0}, chains);
        apply_modes(link, signal, only, filter, image);
        const real before = sinr;
        sinr = inner_product(filter, image, chains).re;
        if (sinr <= before * (1 + POWER_TOLERANCE)) {
            break;
        }
    }
    return sinr;
}

bool hscm_combine_modes(const hscm_combiner *combiner) {
    const hscm_uplink *link = combiner->link;
    const size_t chains = link->shifters.chains;
    for (size_t user = 0; user < link->users; user++) {
        const size_t signal = signal_of_user(link, user);
        if (!(hscm_factor_interference(link, signal) > 0)) {
            return false;
        }
        cx *row = combiner->rows + user * chains;
        const real sinr = best_filter(link, signal, EVERY_PATH, row, combiner->vectors);
        real power = 0;
        for (size_t path = 0; path < link->modes.paths; path++) {
            power += link->modes.lobes[path].signal == signal ? link->modes.lobes[path].power : 0;
        }
        power /= (real)link->shifters.ports;
        const cx *main = link->outputs + link->modes.lobes[signal].first * chains;
        const cx turn = hscm_unit_phasor(inner_product(row, main, chains));
        scale_vector(row, cx_scale(turn, sinr >= REAL_MIN ? MATH(sqrt)(power / sinr) : 0), chains);
        combiner->sinrs[user] = sinr;
    }
    return true;
}

/* A fitted combiner adds a user's paths in phase, but gathers no more of a path's spread. */
bool hscm_foresee_sinrs(const hscm_combiner *combiner) {
    hscm_uplink *link = combiner->link;
    cx *filter = combiner->vectors + link->shifters.chains;
    link->exposure = FORESEEN_EXPOSURE;
    for (size_t user = 0; user < link->users; user++) {
        const size_t signal = signal_of_user(link, user);
        if (!(hscm_factor_interference(link, signal) > 0)) {
            return false;
        }
        combiner->sinrs[user] = 0;
        for (size_t path = 0; path < link->modes.paths; path++) {
            if (link->modes.lobes[path].signal == signal) {
                combiner->sinrs[user] += best_filter(link, signal, path, filter, combiner->vectors);
            }
        }
    }
    return true;
}
