#include "combiner.h"
#include "tuning.h"

#define EVERY_PORT SIZE_MAX

static bool belongs(const hscm_waveform_source *source, size_t signal, size_t port) {
    return source->signal == signal && (port == EVERY_PORT || port == source->port);
}

/* out = covariance * filter, for the waveforms of a signal, or for those on one port. */
static void apply_waveforms(const hscm_uplink *link, size_t signal, size_t port, const cx *filter,
                            cx *out) {
    const size_t chains = link->shifters.chains;
    memset(out, 0, chains * sizeof *out);
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        if (belongs(&link->sources[waveform], signal, port)) {
            const cx *output = link->waveforms + waveform * chains;
            add_multiple(out, output, inner_product(output, filter, chains), chains);
        }
    }
}

/* By power iteration, against the interference that has been factored. The filter passes that with
 * the power 1, so the SINR that is returned is also the power of the signal. */
static real best_filter(const hscm_uplink *link, size_t signal, size_t port, const cx *start,
                        cx *filter, cx *image) {
    const size_t chains = link->shifters.chains;
    memcpy(image, start, chains * sizeof *image);
    real sinr = 0;
    for (size_t i = 0; i < POWER_ITERATIONS; i++) {
        hscm_solve_factored(link->factor, image, filter, chains);
        const real square = inner_product(filter, image, chains).re;
        scale_vector(filter, (cx){square >= REAL_MIN ? 1 / MATH(sqrt)(square) : 0, 0}, chains);
        apply_waveforms(link, signal, port, filter, image);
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
        const cx *main = link->outputs + link->modes.lobes[signal].first * chains;
        const real sinr = best_filter(link, signal, EVERY_PORT, main, row, combiner->vectors);
        real power = 0;
        for (size_t path = 0; path < link->modes.paths; path++) {
            power += link->modes.lobes[path].signal == signal ? link->modes.lobes[path].power : 0;
        }
        power /= (real)link->shifters.ports;
        const cx turn = hscm_unit_phasor(inner_product(row, main, chains));
        scale_vector(row, cx_scale(turn, sinr >= REAL_MIN ? MATH(sqrt)(power / sinr) : 0), chains);
        combiner->sinrs[user] = sinr;
    }
    return true;
}

/* A fitted combiner adds a user's ports in phase, but gathers no more of a path's spread. */
static real drawn_sinr(const hscm_combiner *combiner, size_t signal) {
    const hscm_uplink *link = combiner->link;
    const size_t chains = link->shifters.chains;
    real sinr = 0;
    for (size_t port = 0; port < link->shifters.ports; port++) {
        const size_t lead = link->modes.lobes[lead_on_port(link, signal, port)].waveform;
        sinr += best_filter(link, signal, port, link->waveforms + lead * chains,
                            combiner->vectors + chains, combiner->vectors);
    }
    return sinr;
}

bool hscm_foresee_sinrs(const hscm_combiner *combiner) {
    hscm_uplink *link = combiner->link;
    real *rates = combiner->sinrs;
    memset(rates, 0, link->users * sizeof *rates);
    hscm_list_drawn_waveforms(link);
    for (uint32_t draw = FORESEEN_DRAWS; draw < 2 * FORESEEN_DRAWS; draw++) {
        hscm_draw_waveforms(link, draw);
        for (size_t user = 0; user < link->users; user++) {
            const size_t signal = signal_of_user(link, user);
            if (!(hscm_factor_interference(link, signal) > 0)) {
                return false;
            }
            rates[user] += hscm_rate_of(drawn_sinr(combiner, signal)) / FORESEEN_DRAWS;
        }
    }
    for (size_t user = 0; user < link->users; user++) {
        const real rate = rates[user];
        combiner->sinrs[user] = rate < REAL(0.01) ? rate + rate * rate / 2 : MATH(exp)(rate) - 1;
    }
    return true;
}
