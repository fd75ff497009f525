/* An array and a scene from a fuzzer's bytes, mostly valid ones, and the samples that they give. */
#ifndef HSCM_FUZZ_WORLD_H
#define HSCM_FUZZ_WORLD_H

#include <math.h>

#include "input.h"

enum { MOST_ANTENNAS = 48, MOST_RAYS = 6, MOST_SNAPSHOTS = 48 };
#define TURN 6.283185307179586

typedef struct {
    double azimuth; /* in radians */
    double elevation;
    double rate;
    double curvature;
    double amplitude;
    double leaning; /* an angle, whose cosine and sine are its amplitudes on two ports */
    uint32_t signal;
} ray;

typedef struct {
    hscm_array array; /* as the library is told; the rest is the truth */
    uint32_t ports;
    hscm_panel grid; /* one row, for a line */
    float places[MOST_ANTENNAS][3];
    ray rays[MOST_RAYS];
    uint32_t ray_count;
    uint32_t unsteady; /* a bit for each signal */
    double noise;
    double chain_gain; /* of chain 0 */
} world;

static inline double uniform(input *in) {
    return (double)(next_random(&in->random) % 4096) / 2048 - 1;
}

static inline double usually(input *in, double value) {
    return rarely(in, 32) ? (double)take_float(in) : value;
}

static inline float *take_table(input *in, size_t count, double middle, double scatter) {
    if (rarely(in, 8)) {
        return random_floats(in, 2 * count);
    }
    float *table = allocate(2 * count * sizeof *table);
    for (size_t i = 0; i < 2 * count; i++) {
        table[i] = (float)((i % 2 ? 0 : middle) + scatter * uniform(in));
    }
    return table;
}

static inline hscm_range take_range(input *in, double edge) {
    if (!rarely(in, 3)) {
        return (hscm_range){0, 0};
    }
    const double low = edge * ((double)take(in, 32) / 16 - 1);
    const double high = low + edge * take(in, 17) / 16;
    return (hscm_range){usually(in, low), usually(in, high)};
}

static inline void take_grid(input *in, world *w, int panel) {
    hscm_panel *grid = &w->grid;
    grid->subarray.rows = panel ? 1 + take(in, 2) : 1;
    grid->subarray.columns = 1 + take(in, panel ? 3 : 4);
    grid->antennas.rows = grid->subarray.rows * (panel ? 1 + take(in, 2) : 1);
    grid->antennas.columns = grid->subarray.columns * (1 + take(in, panel ? 3 : 6));
    grid->beams.rows = panel ? 1 + take(in, 3) : 1;
    grid->beams.columns = 1 + take(in, panel ? 5 : 9);
    if (!panel && rarely(in, 64)) { /* more chains than get a gain of their own */
        *grid = (hscm_panel){{1, 31 + take(in, 4)}, {1, 1}, {1, 1}};
    }
    const uint32_t antennas = grid->antennas.rows * grid->antennas.columns;
    w->array.plan = (hscm_plan){antennas, antennas / (grid->subarray.rows * grid->subarray.columns),
                                grid->beams.rows * grid->beams.columns};
    const double spacings[] = {0.125 * (1 + (take(in, 8) + 3) % 8), 0.125 * (3 + take(in, 6))};
    for (uint32_t i = 0; i < antennas; i++) {
        const uint32_t row = i / grid->antennas.columns;
        w->places[i][1] = (float)(spacings[0] * (i % grid->antennas.columns));
        w->places[i][2] = (float)(spacings[1] * row);
    }
    w->array.spacing = usually(in, spacings[0]);
    w->array.row_spacing = usually(in, spacings[1]);
    if (panel) {
        w->array.panel = *grid;
    }
    if (rarely(in, 32)) {
        uint32_t fields[6];
        memcpy(fields, &w->array.panel, sizeof fields);
        fields[take(in, 6)] ^= 1U << take(in, 32);
        memcpy(&w->array.panel, fields, sizeof fields);
    }
}

/* The grid itself, or antennas scattered along some of the three axes. */
static inline void take_positions(input *in, world *w) {
    const size_t count = 3 * (size_t)w->array.plan.antennas;
    CHECK(count > 0);
    const uint32_t axes = take(in, 8);
    float *positions = allocate(count * sizeof *positions);
    for (size_t i = 0; i < count; i++) {
        float *place = &w->places[i / 3][i % 3];
        positions[i] = *place = axes ? (float)(uniform(in) * (axes >> i % 3 & 1)) : *place;
    }
    float *odd = &positions[take(in, 256) % count];
    *odd = (float)usually(in, *odd);
    w->array.positions = positions;
}

static inline void take_world(input *in, world *w) {
    const uint32_t kind = take(in, 3); /* a line, a panel, or any positions */
    *w = (world){.chain_gain = rarely(in, 4) ? take(in, 8) / 4.0 : 1};
    hscm_array *array = &w->array;
    take_grid(in, w, kind == 2 ? (int)take(in, 2) : (int)kind);
    const size_t weights = (size_t)array->plan.beams * array->plan.antennas;
    if (kind == 2) {
        take_positions(in, w);
        array->plan.chains = 1 + take(in, 5);
    }
    w->ports = 2 * array->plan.antennas <= MOST_ANTENNAS && rarely(in, 3) ? 2 : 1;
    array->polarizations = rarely(in, 64) ? 3 : w->ports;
    array->plan.antennas *= w->ports;
    array->plan.chains *= w->ports;
    if (kind == 2) {
        array->network = take_table(in, weights * array->plan.chains, 0, 1);
    } else if (rarely(in, 4)) {
        array->weights = take_table(in, weights * w->ports, 0, 1);
    }
    array->gains = rarely(in, 4) ? take_table(in, array->plan.antennas, 1, 0.1) : NULL;
    array->azimuths = take_range(in, kind == 2 ? 240 : 90);
    array->elevations = take_range(in, 60);
    array->bandwidth = usually(in, rarely(in, 4) ? 0.05 : 0);
    w->noise = rarely(in, 16) ? 0 : 1.0 / (1 << take(in, 8));
    w->unsteady = rarely(in, 4) ? take(in, 256) : 0;
    w->ray_count = take(in, MOST_RAYS + 1);
    for (uint32_t i = 0; i < w->ray_count; i++) {
        ray *r = &w->rays[i];
        r->azimuth = i > 0 && rarely(in, 3) ? r[-1].azimuth + 0.05 : take(in, 256) / 64.0 - 2;
        r->elevation = w->grid.antennas.rows > 1 ? uniform(in) : 0;
        r->rate = 0.02 * uniform(in);
        r->curvature = rarely(in, 8) ? 0.05 : 0;
        r->amplitude = 2.0 / (1 << take(in, 6));
        r->leaning = w->ports == 2 ? take(in, 8) * TURN / 16 : 0;
        r->signal = rarely(in, 4) ? 0 : i;
    }
}

static inline void free_world(world *w) {
    free((void *)w->array.positions);
    free((void *)w->array.weights);
    free((void *)w->array.network);
    free((void *)w->array.gains);
}

/* Adds what a ray, with that phase at one place, gives each chain. */
static inline void pass_through(const world *w, uint32_t beam, uint32_t antenna, const ray *r,
                                double phase, double response[][2]) {
    const hscm_plan plan = w->array.plan;
    const hscm_panel *grid = &w->grid;
    const uint32_t row = antenna / grid->antennas.columns;
    const uint32_t column = antenna % grid->antennas.columns;
    const uint32_t across = grid->antennas.columns / grid->subarray.columns;
    const uint32_t own = row / grid->subarray.rows * across + column / grid->subarray.columns;
    const uint32_t place =
        row % grid->subarray.rows * grid->subarray.columns + column % grid->subarray.columns;
    const uint32_t beam_row = beam / grid->beams.columns;
    const double ramp =
        TURN * (((double)(beam % grid->beams.columns) / grid->beams.columns - 0.5) * column +
                ((double)beam_row / grid->beams.rows - 0.5) * row);
    const float standard[2] = {(float)cos(ramp), (float)sin(ramp)};
    const float *table = w->array.network ? w->array.network : w->array.weights;
    const size_t reach = w->array.network ? plan.antennas / w->ports : plan.antennas / plan.chains;
    for (uint32_t chain = 0; chain < plan.chains; chain++) {
        if (w->array.network || chain % (plan.chains / w->ports) == own) {
            const double size = chain < plan.chains / w->ports ? cos(r->leaning) : sin(r->leaning);
            const size_t at =
                ((size_t)beam * plan.chains + chain) * reach + (w->array.network ? antenna : place);
            const float *weight = table ? &table[2 * at] : standard;
            response[chain][0] += size * (weight[0] * cos(phase) + weight[1] * sin(phase));
            response[chain][1] += size * (weight[0] * sin(phase) - weight[1] * cos(phase));
        }
    }
}

/* Writes [snapshots][chains][2], of about unit size. */
static inline void receive(input *in, const world *w, uint32_t beam, size_t snapshots,
                           float *samples) {
    const size_t chains = w->array.plan.chains;
    double responses[MOST_RAYS][MOST_ANTENNAS][2] = {{{0}}};
    double levels[MOST_RAYS];
    for (uint32_t i = 0; i < w->ray_count; i++) {
        const ray *r = &w->rays[i];
        levels[i] = w->unsteady >> i & 1 ? fmax(uniform(in), 0) : 1;
        for (uint32_t antenna = 0; antenna < w->array.plan.antennas / w->ports; antenna++) {
            const float *p = w->places[antenna];
            const double lead =
                cos(r->elevation) * (p[0] * cos(r->azimuth) + p[1] * sin(r->azimuth)) +
                p[2] * sin(r->elevation);
            pass_through(w, beam, antenna, r, TURN * (lead - r->curvature * p[1] * p[1] / 2),
                         responses[i]);
        }
    }
    for (size_t k = 0; k < snapshots; k++) {
        double sent[MOST_RAYS][2];
        for (size_t i = 0; i < 2 * (size_t)w->ray_count; i++) {
            sent[i / 2][i % 2] = levels[i / 2] * uniform(in);
        }
        for (size_t i = 0; i < 2 * chains; i++) {
            double value = w->noise * uniform(in);
            for (uint32_t n = 0; n < w->ray_count; n++) {
                const double *h = responses[n][i / 2];
                const double *s = sent[w->rays[n].signal];
                value += w->rays[n].amplitude *
                         (i % 2 ? h[0] * s[1] + h[1] * s[0] : h[0] * s[0] - h[1] * s[1]);
            }
            *samples++ = (float)(i < 2 ? w->chain_gain * value : value);
        }
    }
}

#endif
