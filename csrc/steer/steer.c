/* The public calls: their checks, their memory and their results. */
#include "combiner.h"
#include "phases.h"
#include "refit.h"
#include "tuning.h"

typedef struct {
    hscm_geometry geometry;
    hscm_uplink link;
    hscm_climber climber;
    hscm_phase_search search;
    hscm_refit refit;
    hscm_combiner combiner;
} steering;

static hscm_status check_sizes(const hscm_plan *plan, uint32_t paths) {
    HSCM_TRY(hscm_check_sweep(plan->chains, plan->beams));
    if (plan->antennas == 0 || plan->antennas > HSCM_MAX_ANTENNAS || paths > HSCM_MAX_ANTENNAS) {
        return HSCM_ERROR_SIZE;
    }
    return plan->chains <= plan->antennas ? HSCM_OK : HSCM_ERROR_DEPENDENT;
}

size_t hscm_steer_size(const hscm_array *array, uint32_t paths) {
    if (!array || check_sizes(&array->plan, paths) != HSCM_OK) {
        return 0;
    }
    const uint64_t antennas = array->plan.antennas;
    const uint64_t chains = array->plan.chains;
    const uint64_t ports = ports_of(array);
    const uint64_t shifters = array->network ? antennas * chains / ports : antennas;
    const uint64_t size = HSCM_STEER_SIZE(antennas, chains, shifters, ports * paths);
    return size == (size_t)size ? (size_t)size : 0;
}

static hscm_status check_users(const hscm_service *service, uint32_t paths) {
    bool valid = service->users >= 1 && service->users <= service->array->plan.chains;
    for (size_t user = 0; valid && user < service->users; user++) {
        valid = service->serve[user] < paths;
        for (size_t other = 0; valid && other < user; other++) {
            valid = path_to_steer(service, service->serve[user])->signal !=
                    path_to_steer(service, service->serve[other])->signal;
        }
    }
    return valid ? HSCM_OK : HSCM_ERROR_SERVE;
}

static hscm_status check_wiring(const uint16_t *order, size_t chains) {
    bool valid = true;
    for (size_t chain = 0; order && chain < chains; chain++) {
        valid &= order[chain] < chains;
        for (size_t other = 0; other < chain; other++) {
            valid &= order[other] != order[chain];
        }
    }
    return valid ? HSCM_OK : HSCM_ERROR_CHAIN_ORDER;
}

static hscm_status check_service(const hscm_service *service, const hscm_beam *beam,
                                 uint32_t *paths) {
    if (!service || !service->array || !service->serve || !(service->scene || service->tracks) ||
        !beam || !beam->weights || !beam->combiner || !beam->sinr_db) {
        return HSCM_ERROR_NULL;
    }
    *paths = service->scene ? service->scene->count : service->tracks->count;
    if (*paths && (service->scene ? !service->scene->paths : !service->tracks->tracks)) {
        return HSCM_ERROR_NULL;
    }
    const real bandwidth = (real)service->array->bandwidth;
    if ((service->scene && service->tracks) || service->phase_bits > 16 ||
        !(bandwidth >= 0 && bandwidth <= 2)) {
        return HSCM_ERROR_OPTION;
    }
    HSCM_TRY(check_sizes(&service->array->plan, *paths));
    HSCM_TRY(check_wiring(service->chain_order, service->array->plan.chains));
    return check_users(service, *paths);
}

#define TAKE(buffer, count) ((buffer) = hscm_arena_take(memory, count, sizeof *(buffer)))

static void lay_out_uplink(hscm_arena *memory, hscm_uplink *link) {
    const size_t chains = link->shifters.chains;
    const size_t slots = link->shifters.slots;
    const size_t modes = HSCM_MODES_(link->modes.paths);
    TAKE(link->shifters.antennas, slots);
    TAKE(link->shifters.gains, link->shifters.count);
    TAKE(link->shifters.scales, chains);
    TAKE(link->modes.lobes, link->modes.paths + HSCM_NEWCOMERS_);
    TAKE(link->modes.responses, link->modes.paths * slots);
    TAKE(link->modes.tapers, modes * slots);
    TAKE(link->modes.arrivals, slots);
    TAKE(link->modes.omitted, slots);
    TAKE(link->taps, link->shifters.count);
    TAKE(link->outputs, (modes + HSCM_NEWCOMERS_) * chains);
    TAKE(link->noise_shape, TRIANGLE(chains));
    TAKE(link->noise_root, TRIANGLE(chains));
    TAKE(link->covariance, TRIANGLE(chains));
    TAKE(link->factor, TRIANGLE(chains));
    TAKE(link->sources, modes + HSCM_NEWCOMERS_);
    TAKE(link->waveforms, (modes + HSCM_NEWCOMERS_) * chains);
    TAKE(link->filters, modes * chains);
    TAKE(link->waveform_pulls, modes * chains);
    TAKE(link->pulls, modes * chains);
    TAKE(link->products, slots);
}

static void lay_out_steps(hscm_arena *memory, steering *state) {
    const size_t chains = state->link.shifters.chains;
    const size_t shifters = state->link.shifters.count;
    const size_t paths = state->link.modes.paths;
    TAKE(state->climber.memory, HSCM_CLIMB_NUMBERS_(chains, shifters, paths));
    TAKE(state->search.phasors, shifters);
    TAKE(state->search.turned, shifters);
    TAKE(state->search.best, shifters);
    TAKE(state->search.held, shifters);
    TAKE(state->refit.measured, TRIANGLE(chains));
    TAKE(state->refit.free, HSCM_FREE_MODES_(paths));
    TAKE(state->refit.modelled, HSCM_FREE_MODES_(paths) * chains);
    TAKE(state->refit.roots, (paths + HSCM_NEWCOMERS_) * TRIANGLE(chains));
    TAKE(state->combiner.rows, state->link.users * chains);
    TAKE(state->combiner.sinrs, state->link.users);
    state->refit.vectors = TAKE(state->combiner.vectors, 2 * chains);
}

static hscm_status prepare_steering(steering *state, const hscm_service *service,
                                    const hscm_beam *beam, void *work, size_t size) {
    uint32_t paths = 0;
    HSCM_TRY(check_service(service, beam, &paths));
    const size_t needed = hscm_steer_size(service->array, paths);
    HSCM_TRY(hscm_check_memory(work, size, needed ? needed : SIZE_MAX));
    hscm_network network;
    HSCM_TRY(hscm_geometry_init(&state->geometry, service->array));
    HSCM_TRY(hscm_network_init(&network, &state->geometry, service->array));

    hscm_uplink *link = &state->link;
    *link = (hscm_uplink){.shifters = {.ports = network.ports,
                                       .chains = network.ports * network.chains,
                                       .reach = network.reach,
                                       .count = network.ports * network.chains * network.reach,
                                       .slots = network.ports * state->geometry.antennas,
                                       .shared = network.shared},
                          .modes = {.paths = network.ports * paths},
                          .serve = service->serve,
                          .users = service->users};
    state->climber =
        (hscm_climber){.budget = service->budget ? 1000 * (uint64_t)service->budget : UINT64_MAX};
    state->search = (hscm_phase_search){.link = link, .climber = &state->climber};
    state->refit = (hscm_refit){.link = link, .climber = &state->climber};
    state->combiner = (hscm_combiner){.link = link};
    hscm_arena memory = {work, 0};
    lay_out_uplink(&memory, link);
    lay_out_steps(&memory, state);
    if (memory.used > needed) {
        return HSCM_ERROR_MEMORY;
    }
    HSCM_TRY(hscm_shifters_init(&link->shifters, &network, service->phase_bits));
    HSCM_TRY(hscm_modes_init(&link->modes, service, &state->geometry, &link->shifters));
    hscm_list_drawn_waveforms(link);
    state->climber.spent = FIXED_EVALUATIONS * hscm_rate_work(link);
    return HSCM_OK;
}

static size_t channel_of(const hscm_service *service, size_t chain) {
    return service->chain_order ? service->chain_order[chain] : chain;
}

/* The combiner goes back from scaled chains to the channels as they are recorded. */
static hscm_status report_users(const steering *state, const hscm_service *service,
                                hscm_beam *beam) {
    const hscm_combiner *combiner = &state->combiner;
    const hscm_shifters *shifters = &combiner->link->shifters;
    const size_t count = service->users * shifters->chains;
    bool finite = true;
    for (size_t i = 0; i < count; i++) {
        cx *entry = &combiner->rows[i];
        *entry = cx_scale(*entry, shifters->scales[i % shifters->chains]);
        finite &= MATH(fabs)(entry->re) + MATH(fabs)(entry->im) <= REAL(FLT_MAX);
    }
    if (!finite) {
        return HSCM_ERROR_NOT_FINITE;
    }
    for (size_t i = 0; i < count; i++) {
        const size_t chain = i % shifters->chains;
        float *entry = beam->combiner + 2 * (i - chain + channel_of(service, chain));
        entry[0] = (float)combiner->rows[i].re;
        entry[1] = (float)(service->conjugate ? -combiner->rows[i].im : combiner->rows[i].im);
    }
    for (size_t user = 0; user < service->users; user++) {
        const real sinr = real_clamp(combiner->sinrs[user], REAL(1e-30), REAL(1e30));
        beam->sinr_db[user] = (float)(REAL(4.342944819) * MATH(log)(sinr));
    }
    const uint64_t work = state->climber.spent / 1000;
    beam->flags = state->climber.refused ? HSCM_OUT_OF_BUDGET : 0;
    beam->work = (uint32_t)(work < UINT32_MAX ? work : UINT32_MAX);
    return HSCM_OK;
}

hscm_status hscm_steer(const hscm_service *service, hscm_beam *beam, void *work, size_t size) {
    steering state;
    HSCM_TRY(prepare_steering(&state, service, beam, work, size));
    const hscm_shifters *shifters = &state.link.shifters;
    if (service->start && !hscm_all_finite(service->start, 2 * shifters->count)) {
        return HSCM_ERROR_WEIGHTS;
    }
    hscm_choose_phases(&state.search, service->start);
    hscm_set_phasors(&state.link, state.search.phasors);
    hscm_list_modes(&state.link, false);
    if (!hscm_combine_modes(&state.combiner) || !hscm_foresee_sinrs(&state.combiner)) {
        return HSCM_ERROR_NOT_FINITE;
    }
    HSCM_TRY(report_users(&state, service, beam));
    hscm_write_phasors(shifters, state.search.phasors, beam);
    return HSCM_OK;
}

/* An entry of the packed means, between two chains as the network has them. */
static cx mean_between(const hscm_service *service, const float *means, size_t a, size_t b) {
    const size_t chains = service->array->plan.chains;
    const size_t row = channel_of(service, a);
    const size_t column = channel_of(service, b);
    const size_t high = row > column ? row : column;
    const size_t low = row + column - high;
    const cx mean = {(real)means[high * chains + low],
                     a == b ? 0 : (real)means[low * chains + high]};
    return (row < column) != (service->conjugate != 0) ? cx_conj(mean) : mean;
}

static hscm_status read_means(const steering *state, const hscm_service *service,
                              const float *means) {
    const hscm_shifters *shifters = &state->link.shifters;
    if (!hscm_all_finite(means, HSCM_VALUES(shifters->chains, 1))) {
        return HSCM_ERROR_NOT_FINITE;
    }
    const real unit = (real)state->link.modes.unit;
    cx *entry = state->refit.measured;
    bool heard = false;
    for (size_t a = 0; a < shifters->chains; a++) {
        for (size_t b = 0; b <= a; b++, entry++) {
            const cx mean = mean_between(service, means, a, b);
            *entry = cx_scale(mean, shifters->scales[a] * shifters->scales[b] / unit);
            heard |= entry->re != 0;
        }
    }
    return heard ? HSCM_OK : HSCM_ERROR_NO_POWER;
}

hscm_status hscm_combine(const hscm_service *service, const float *means, uint32_t snapshots,
                         hscm_beam *beam, void *work, size_t size) {
    steering state;
    HSCM_TRY(means ? prepare_steering(&state, service, beam, work, size) : HSCM_ERROR_NULL);
    const hscm_shifters *shifters = &state.link.shifters;
    if (!hscm_all_finite(beam->weights, 2 * shifters->count) ||
        !hscm_read_phasors(shifters, beam->weights, state.search.phasors)) {
        return HSCM_ERROR_WEIGHTS;
    }
    HSCM_TRY(snapshots ? read_means(&state, service, means) : HSCM_ERROR_EMPTY_BEAM);
    hscm_set_phasors(&state.link, state.search.phasors);
    if (!hscm_refit_outputs(&state.refit, snapshots)) {
        return HSCM_ERROR_NOT_COVARIANCE;
    }
    return hscm_combine_modes(&state.combiner) ? report_users(&state, service, beam)
                                               : HSCM_ERROR_NOT_FINITE;
}
