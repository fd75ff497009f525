#include "rate.h"
#include "tuning.h"

#define LOOKS (SEARCH_DRAWS + 1)

/* What a chain's shifters make of a path at each of its antennas. */
static void pass_path(const hscm_uplink *link, size_t path, size_t chain) {
    const hscm_shifters *shifters = &link->shifters;
    const cx *taps = link->taps + chain * shifters->reach;
    const cx *response = response_at_chain(link, path, chain);
    for (size_t i = 0; i < shifters->reach; i++) {
        link->products[i] = cx_mul(taps[i], response[i]);
    }
}

static const real *taper_of(const hscm_uplink *link, size_t mode, size_t chain) {
    return link->modes.tapers + mode * link->shifters.slots + first_slot(&link->shifters, chain);
}

static void shape_noise(const hscm_uplink *link) {
    const hscm_shifters *shifters = &link->shifters;
    cx *entry = link->noise_shape;
    for (size_t a = 0; a < shifters->chains; a++) {
        for (size_t b = 0; b < a; b++) {
            const bool shared = first_slot(shifters, a) == first_slot(shifters, b);
            *entry++ =
                inner_product(link->taps + b * shifters->reach, link->taps + a * shifters->reach,
                              shared ? shifters->reach : 0);
        }
        *entry++ = (cx){1 + CHAIN_NOISE, 0};
    }
}

void hscm_set_phasors(const hscm_uplink *link, const cx *phasors) {
    const hscm_shifters *shifters = &link->shifters;
    for (size_t i = 0; i < shifters->count; i++) {
        link->taps[i] = cx_mul_conj(shifters->gains[i], phasors[i]);
    }
    for (size_t path = 0; path < link->modes.paths; path++) {
        const hscm_lobe *lobe = &link->modes.lobes[path];
        for (size_t chain = 0; chain < shifters->chains; chain++) {
            pass_path(link, path, chain);
            for (size_t mode = lobe->first; mode < lobe->end; mode++) {
                const real *taper = taper_of(link, mode, chain);
                cx sum = {0, 0};
                for (size_t i = 0; i < shifters->reach; i++) {
                    sum = cx_add(sum, cx_scale(link->products[i], taper[i]));
                }
                link->outputs[mode * shifters->chains + chain] = sum;
            }
        }
    }
    shape_noise(link);
    /* CHAIN_NOISE keeps the shape positive definite. */
    (void)hscm_factor_triangle(link->noise_shape, link->noise_root, shifters->chains);
}

/* Where chains share antennas, the phases also set how much noise a filter lets through. */
static void add_noise_gradient(const hscm_uplink *link, const cx *filter, real weight,
                               real *gradient) {
    const size_t reach = link->shifters.reach;
    cx *whole = link->products; /* the filter and the shifters as one weight for each antenna */
    memset(whole, 0, link->shifters.slots * sizeof *whole);
    for (size_t chain = 0; chain < link->shifters.chains; chain++) {
        add_multiple(whole + first_slot(&link->shifters, chain), link->taps + chain * reach,
                     cx_conj(filter[chain]), reach);
    }
    for (size_t chain = 0; chain < link->shifters.chains; chain++, gradient += reach) {
        const cx *own = whole + first_slot(&link->shifters, chain);
        for (size_t i = 0; i < reach; i++) {
            const cx part = cx_mul_conj(link->taps[chain * reach + i], filter[chain]);
            gradient[i] -= 2 * weight * cx_mul_conj(part, own[i]).im;
        }
    }
}

/* One of a user's waveforms pulls itself along its filter, and pushes the other signals' waveforms
 * out of that filter. */
static void add_pulls(const hscm_uplink *link, size_t own, real weight) {
    const size_t chains = link->shifters.chains;
    const cx *filter = link->filters + own * chains;
    add_multiple(link->waveform_pulls + own * chains, filter, (cx){weight, 0}, chains);
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        if (link->sources[waveform].signal != link->sources[own].signal) {
            const cx leak = inner_product(filter, link->waveforms + waveform * chains, chains);
            add_multiple(link->waveform_pulls + waveform * chains, filter, cx_scale(leak, -weight),
                         chains);
        }
    }
}

real hscm_rate_of(real sinr) {
    return sinr < REAL(0.01) ? sinr - sinr * sinr / 2 : MATH(log)(1 + sinr); /* 1 + sinr rounds */
}

/* One look's share of it. */
static real user_rate(const hscm_uplink *link, size_t signal, real *gradient) {
    const size_t chains = link->shifters.chains;
    const real white = hscm_factor_interference(link, signal);
    if (!(white > 0)) {
        return -REAL_INFINITY;
    }
    real sinr = 0;
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        if (link->sources[waveform].signal == signal) {
            const cx *output = link->waveforms + waveform * chains;
            hscm_solve_factored(link->factor, output, link->filters + waveform * chains, chains);
            sinr += inner_product(output, link->filters + waveform * chains, chains).re;
        }
    }
    const real weight = 1 / (LOOKS * (1 + sinr));
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        if (link->sources[waveform].signal == signal) {
            add_pulls(link, waveform, weight);
            if (link->shifters.shared) {
                add_noise_gradient(link, link->filters + waveform * chains, white * weight,
                                   gradient);
            }
        }
    }
    return hscm_rate_of(sinr) / LOOKS;
}

/* A shifter's phase turns its tap backwards, so an output y moves by -j tap * response * taper,
 * and the rate by 2 Re(conj(pull) * that). */
static void add_path_gradient(const hscm_uplink *link, size_t path, real *gradient) {
    const hscm_shifters *shifters = &link->shifters;
    const hscm_lobe *lobe = &link->modes.lobes[path];
    for (size_t chain = 0; chain < shifters->chains; chain++, gradient += shifters->reach) {
        pass_path(link, path, chain);
        for (size_t mode = lobe->first; mode < lobe->end; mode++) {
            const real *taper = taper_of(link, mode, chain);
            const cx pull = cx_scale(link->pulls[mode * shifters->chains + chain], 2);
            for (size_t i = 0; i < shifters->reach; i++) {
                gradient[i] += taper[i] * cx_mul_conj(link->products[i], pull).im;
            }
        }
    }
}

static real users_rate(const hscm_uplink *link, real *gradient) {
    memset(link->waveform_pulls, 0, link->waveform_count * link->shifters.chains * sizeof(cx));
    real rate = 0;
    for (size_t user = 0; user < link->users; user++) {
        rate += user_rate(link, signal_of_user(link, user), gradient);
    }
    return rate;
}

real hscm_sum_rate(hscm_uplink *link, const cx *phasors, real *gradient) {
    hscm_set_phasors(link, phasors);
    memset(gradient, 0, link->shifters.count * sizeof *gradient);
    hscm_list_modes(link, false);
    real rate = users_rate(link, gradient);
    memcpy(link->pulls, link->waveform_pulls,
           link->modes.count * link->shifters.chains * sizeof(cx));
    hscm_list_drawn_waveforms(link);
    for (uint32_t draw = 0; draw < SEARCH_DRAWS; draw++) {
        hscm_draw_waveforms(link, draw);
        rate += users_rate(link, gradient);
        hscm_return_pulls(link, draw);
    }
    for (size_t path = 0; path < link->modes.paths; path++) {
        add_path_gradient(link, path, gradient);
    }
    return rate;
}

static uint64_t look_work(const hscm_uplink *link, uint64_t waveforms) {
    const uint64_t chains = link->shifters.chains;
    return (link->shifters.shared ? 8 * waveforms * link->shifters.count : 0) +
           chains * (link->users * chains * (2 * waveforms + chains) +
                     4 * waveforms * (chains + waveforms) + 8 * link->modes.count);
}

uint64_t hscm_rate_work(const hscm_uplink *link) {
    const uint64_t modes = link->modes.count;
    const uint64_t shared = link->shifters.shared ? 2 * link->shifters.chains : 0;
    return link->shifters.count * (4 + 8 * link->modes.paths + 5 * modes + shared) +
           look_work(link, modes) + SEARCH_DRAWS * look_work(link, link->waveform_count);
}
