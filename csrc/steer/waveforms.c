#include "waveforms.h"
#include "tuning.h"

static void add_waveform(hscm_uplink *link, size_t path, size_t mode, real scale) {
    link->sources[link->waveform_count++] =
        (hscm_waveform_source){link->modes.lobes[path].signal,
                               (uint32_t)(path % link->shifters.ports), (uint32_t)mode, scale, 0};
}

static void start_waveforms(const hscm_uplink *link) {
    const size_t chains = link->shifters.chains;
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        const hscm_waveform_source *source = &link->sources[waveform];
        for (size_t chain = 0; chain < chains; chain++) {
            link->waveforms[waveform * chains + chain] =
                cx_scale(link->outputs[source->mode * chains + chain], source->scale);
        }
    }
}

void hscm_list_modes(hscm_uplink *link, bool fitted) {
    link->waveform_count = 0;
    for (size_t path = 0; path < link->modes.paths; path++) {
        hscm_lobe *lobe = &link->modes.lobes[path];
        lobe->white = fitted ? 0 : lobe->diffuse;
        for (size_t mode = lobe->first; mode < lobe->end; mode++) {
            add_waveform(link, path, mode, 1);
        }
    }
    start_waveforms(link);
}

static size_t lead_of(const hscm_uplink *link, size_t path) {
    return lead_on_port(link, link->modes.lobes[path].signal, path % link->shifters.ports);
}

void hscm_list_drawn_waveforms(hscm_uplink *link) {
    link->waveform_count = 0;
    for (size_t path = 0; path < link->modes.paths; path++) {
        hscm_lobe *lobe = &link->modes.lobes[path];
        lobe->white = real_max(lobe->smeared, LEAST_WHITE * lobe->power);
        if (lead_of(link, path) == path) {
            lobe->waveform = (uint32_t)link->waveform_count;
            add_waveform(link, path, lobe->first, 1);
        }
        for (size_t mode = lobe->first + 1; mode < lobe->end && lobe->spread_share > 0; mode++) {
            add_waveform(link, path, mode, MATH(sqrt)(lobe->spread_share));
        }
    }
    for (size_t path = 0; path < link->modes.paths; path++) {
        hscm_lobe *lobe = &link->modes.lobes[path];
        lobe->waveform = link->modes.lobes[lead_of(link, path)].waveform;
        const real power = real_max(lobe->diffuse - lobe->smeared, 0) * (real)link->shifters.ports;
        real *scatter = &link->sources[lobe->waveform].scatter;
        *scatter = MATH(sqrt)(*scatter * *scatter + power);
    }
}

/* An eighth root of 1, by Knuth's multiplicative hash. */
static cx drawn_phasor(uint32_t draw, size_t part) {
#define HALF_ROOT REAL(0.7071067811865476)
    static const cx roots[8] = {
        {1, 0},  {HALF_ROOT, HALF_ROOT},   {0, 1},  {-HALF_ROOT, HALF_ROOT},
        {-1, 0}, {-HALF_ROOT, -HALF_ROOT}, {0, -1}, {HALF_ROOT, -HALF_ROOT}};
    const uint32_t mixed = ((uint32_t)part + 1 + (draw / 4 << 20)) * 2654435761U;
    const uint32_t hash = (mixed ^ mixed >> 15) * 2654435761U;
    const uint32_t quarter = hash >> 28 & 1 ? 2 : 6; /* to the left or to the right */
    return roots[((hash >> 29) + draw % 2 * 4 + draw / 2 % 2 * quarter) % 8];
}

/* What a mode's output is multiplied by as it joins its signal's waveform. */
static cx joining_factor(const hscm_lobe *lobe, size_t mode, uint32_t draw) {
    const cx phasor = drawn_phasor(draw, 2 * mode);
    return mode == lobe->first ? phasor : cx_scale(phasor, MATH(sqrt)(1 - lobe->spread_share));
}

static size_t first_joining_mode(const hscm_uplink *link, const hscm_lobe *lobe) {
    return lobe->first + (link->sources[lobe->waveform].mode == lobe->first);
}

/* The antennas' errors are independent, so they reach their port's chains as its noise does. */
static void add_scatter(const hscm_uplink *link, size_t waveform, uint32_t draw) {
    const hscm_shifters *shifters = &link->shifters;
    const hscm_waveform_source *source = &link->sources[waveform];
    const size_t own = shifters->chains / shifters->ports;
    const size_t end = (source->port + 1) * own;
    cx *sum = link->waveforms + waveform * shifters->chains;
    for (size_t b = end - own; b < end; b++) {
        const cx error = cx_scale(drawn_phasor(draw, 2 * (waveform * shifters->chains + b) + 1),
                                  source->scatter);
        sum[b] = cx_add(sum[b], cx_scale(error, link->noise_root[TRIANGLE(b) + b].re));
        for (size_t a = b + 1; a < end && shifters->shared; a++) {
            sum[a] = cx_add(sum[a], cx_mul(link->noise_root[TRIANGLE(a) + b], error));
        }
    }
}

void hscm_draw_waveforms(const hscm_uplink *link, uint32_t draw) {
    const size_t chains = link->shifters.chains;
    start_waveforms(link);
    for (size_t path = 0; path < link->modes.paths; path++) {
        const hscm_lobe *lobe = &link->modes.lobes[path];
        for (size_t mode = first_joining_mode(link, lobe); mode < lobe->end; mode++) {
            add_multiple(link->waveforms + lobe->waveform * chains, link->outputs + mode * chains,
                         joining_factor(lobe, mode, draw), chains);
        }
    }
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        if (link->sources[waveform].scatter > 0) {
            add_scatter(link, waveform, draw);
        }
    }
}

void hscm_return_pulls(const hscm_uplink *link, uint32_t draw) {
    const size_t chains = link->shifters.chains;
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        const hscm_waveform_source *source = &link->sources[waveform];
        add_multiple(link->pulls + source->mode * chains, link->waveform_pulls + waveform * chains,
                     (cx){source->scale, 0}, chains);
    }
    for (size_t path = 0; path < link->modes.paths; path++) {
        const hscm_lobe *lobe = &link->modes.lobes[path];
        for (size_t mode = first_joining_mode(link, lobe); mode < lobe->end; mode++) {
            add_multiple(link->pulls + mode * chains,
                         link->waveform_pulls + lobe->waveform * chains,
                         cx_conj(joining_factor(lobe, mode, draw)), chains);
        }
    }
}

void hscm_noise_covariance(const hscm_uplink *link, real noise) {
    for (size_t i = 0; i < TRIANGLE(link->shifters.chains); i++) {
        link->covariance[i] = cx_scale(link->noise_shape[i], noise);
    }
}

real hscm_factor_interference(const hscm_uplink *link, size_t signal) {
    const size_t chains = link->shifters.chains;
    real white = link->modes.noise;
    for (size_t path = 0; path < link->modes.paths; path++) {
        white += link->modes.lobes[path].signal == signal ? 0 : link->modes.lobes[path].white;
    }
    hscm_noise_covariance(link, white);
    for (size_t waveform = 0; waveform < link->waveform_count; waveform++) {
        if (link->sources[waveform].signal != signal) {
            hscm_add_dyad(link->covariance, link->waveforms + waveform * chains, 1, chains);
        }
    }
    return hscm_factor_triangle(link->covariance, link->factor, chains) ? white : 0;
}
