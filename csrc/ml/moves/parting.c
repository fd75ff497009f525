/* Two close sources of different polarisation make one path, which each port pulls its own way. */
#include "moves.h"

bool hscm_should_part(const hscm_searcher *searcher, size_t path) {
    const real fall = cues_of(searcher, path).parting;
    if (!(fall > 0)) {
        return false;
    }
    const hscm_direction direction = path_direction(&searcher->best.paths[path]);
    const real price = hscm_price_of_path(searcher, direction, 0, fall) + PORTS * SIGNAL_PRICE;
    return hscm_expected_advantage(searcher, fall, price) > 0;
}

/* The stronger port has had more say in where the path is, so its source moves less. */
void hscm_part_ports(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    const path_cues cues = cues_of(searcher, path);
    const size_t signal = hscm_signal_at(trial, path);
    const size_t added = hscm_add_source(trial, path_direction(&trial->paths[path]), 0);
    hscm_unknown *const powers[PORTS] = {trial->signals[signal].power, trial->signals[added].power};
    const real share = powers[0][0].value / (powers[0][0].value + powers[0][1].value);
    for (size_t axis = 0; axis < trial->geometry->axes && axis < AXES; axis++) {
        const real reach = 1 / real_max(trial->geometry->aperture[axis], 1);
        const real apart = real_clamp(cues.parted[axis], -reach, reach);
        trial->paths[path].along[axis].value += (1 - share) * apart;
        anchor_of(trial, added)->along[axis].value -= share * apart;
    }
    for (size_t port = 0; port < PORTS; port++) {
        const real power = powers[0][port].value;
        powers[port][port].value = (1 - FAINT_SHARE) * power;
        powers[1 - port][port].value = FAINT_SHARE * power;
    }
    trial->paths[path].tried = 0;
    hscm_set_law(trial, added, trial->signals[signal].law);
}
