/* The antennas' covariance in the scene that a search has fitted. */
#include "search/searcher.h"

typedef struct {
    float *entries; /* complex, of one port's first antenna */
    size_t stride;  /* complex values from one row to the next */
} port_matrix;

/* The mean of exp(j x) over a spread in which x has that mean square. */
static real taper_at(const model_path *path, real square) {
    const real edge = MATH(sqrt)(3 * square);
    return !path->flat ? MATH(exp)(-square / 2) : edge > 0 ? MATH(sin)(edge) / edge : 1;
}

/* Writes the signal's amplitude at each antenna. The arrivals are left as those of its last path.
 */
static void mix_paths(const hscm_searcher *searcher, size_t signal, size_t port, cx *vector) {
    const hscm_model *model = &searcher->best;
    hscm_arrival *arrivals = searcher->network.arrivals;
    memset(vector, 0, model->geometry->antennas * sizeof *vector);
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const model_path *path = &model->paths[link->path];
        if (link->signal != signal) {
            continue;
        }
        hscm_arrive(model->geometry, path_direction(path), path->curvature.value, arrivals);
        for (size_t antenna = 0; antenna < model->geometry->antennas; antenna++) {
            vector[antenna] = cx_add(vector[antenna],
                                     cx_mul(link_amplitude(link, port), arrivals[antenna].value));
        }
    }
}

static void add_signal(const hscm_searcher *searcher, size_t index, size_t port,
                       port_matrix matrix) {
    const hscm_model *model = &searcher->best;
    const hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const hscm_arrival *arrivals = searcher->network.arrivals;
    const model_signal *signal = &model->signals[index];
    const model_path *path = anchor_of(model, index);
    const real power = signal->power[port].value * (1 - signal->law.off) *
                       hscm_chain_levels(model).gain * likelihood->sweep.unit;
    cx *vector = (cx *)likelihood->sums;
    real squares[AXES];
    const real covariance = hscm_spread_moments(path, squares);
    mix_paths(searcher, index, port, vector);
    for (size_t a = 0; a < model->geometry->antennas; a++) {
        float *entry = matrix.entries + 2 * a * matrix.stride;
        for (size_t b = 0; b < model->geometry->antennas; b++, entry += 2) {
            const cx lag = {arrivals[a].slopes[0] - arrivals[b].slopes[0],
                            arrivals[a].slopes[1] - arrivals[b].slopes[1]};
            const real square = lag.re * (lag.re * squares[0] + 2 * lag.im * covariance) +
                                lag.im * lag.im * squares[1];
            const cx term = cx_scale(cx_mul_conj(vector[a], vector[b]),
                                     square > 0 ? power * taper_at(path, square) : power);
            entry[0] += (float)term.re;
            entry[1] += (float)term.im;
        }
    }
}

hscm_status hscm_scene_covariance(void *work, float *matrix) {
    const hscm_searcher *searcher = work;
    if (!work || !matrix) {
        return HSCM_ERROR_NULL;
    }
    const hscm_model *model = &searcher->best;
    if (searcher->solved != work) {
        return HSCM_ERROR_NO_SWEEP;
    }
    const size_t antennas = searcher->geometry.antennas;
    const size_t stride = searcher->room.ports * antennas;
    memset(matrix, 0, 2 * stride * stride * sizeof *matrix);
    for (size_t port = 0; port < searcher->room.ports && port < PORTS; port++) {
        const port_matrix own = {matrix + 2 * port * antennas * (stride + 1), stride};
        const real noise = model->noise.power[port].value * hscm_chain_levels(model).noise *
                           searcher->fit.likelihood.sweep.unit;
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            own.entries[2 * antenna * (stride + 1)] = (float)noise;
        }
        for (size_t signal = 0; signal < model->signal_count; signal++) {
            add_signal(searcher, signal, port, own);
        }
    }
    return HSCM_OK;
}
