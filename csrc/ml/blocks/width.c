/* Spread paths: power that arrives from a Gaussian of directions, with a mean square width along
 * each of two axes.
 *
 * In the standard sweep a Gaussian is a taper on the lags, which has a closed form. Elsewhere it is
 * a comb of uncorrelated rays.
 */
#include "../tuning.h"
#include "blocks.h"

/* The triangles of terms->slopes. */
enum { BY_DIRECTION = 0, BY_BEND = AXES, BY_WIDTH };

/* A width that the fit runs down stays at the least, where it still has a derivative. */
static void list_widths(hscm_model *model, parameter_list *list) {
    for (model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        path->width_column = (model_index)list->columns;
        for (size_t axis = 0; axis < AXES; axis++) {
            const real aperture = model->geometry->aperture[axis];
            const real square = path->widths[axis].value * aperture * aperture;
            if (square > 0) {
                const real fall =
                    real_clamp(1 - LEAST_WIDTH * LEAST_WIDTH / square, STALE_STEP, LARGEST_DROP);
                const real rise = 1 + LARGEST_STEP / MATH(sqrt)(square);
                const hscm_parameter parameter = {.unknown = &path->widths[axis],
                                                  .least = -fall,
                                                  .most = rise * rise - 1,
                                                  .relative = true};
                list_parameter(list, parameter, 0);
            }
        }
    }
}

real hscm_spread_moments(const model_path *path, real squares[AXES]) {
    const cx lean = path->lean;
    const real along = path->widths[0].value;
    const real across = path->widths[1].value;
    squares[0] = along * lean.re * lean.re + across * lean.im * lean.im;
    squares[1] = along * lean.im * lean.im + across * lean.re * lean.re;
    return (along - across) * lean.re * lean.im;
}

void hscm_set_widths(const hscm_geometry *geometry, model_path *path, const real squares[AXES]) {
    for (size_t axis = 0; axis < AXES; axis++) {
        const real least =
            has_extent(geometry, axis) ? 2 * LEAST_WIDTH / geometry->aperture[axis] : 0;
        path->widths[axis].value = least > 0 ? real_max(squares[axis], least * least) : 0;
    }
    path->lean = (cx){1, 0};
    path->flat = false;
}

/* A flat band spreads a path evenly along a line, so its mean square is that length's over 12. */
void hscm_set_squint(const hscm_geometry *geometry, model_path *path, real bandwidth) {
    const hscm_direction direction = path_direction(path);
    cx line = {hscm_squint(geometry, direction, 0),
               geometry->axes == 2 ? hscm_squint(geometry, direction, 1) : 0};
    const hscm_direction twin = hscm_place(geometry, direction).twin;
    line.im *= twin.along[0] * twin.along[1] < 0 ? -1 : 1;
    const real square = cx_norm(line);
    path->lean = square > 0 && line.im != 0 ? cx_scale(line, 1 / MATH(sqrt)(square)) : (cx){1, 0};
    const real least = LEAST_WIDTH / geometry->aperture[0];
    path->widths[0].value = real_max(bandwidth * bandwidth * square / 12, least * least);
    path->widths[1].value = 0;
    path->flat = true;
}

bool hscm_is_squint(const hscm_geometry *geometry, const model_path *path, real bandwidth) {
    model_path squinted = *path;
    hscm_set_squint(geometry, &squinted, bandwidth);
    return path->widths[0].value + path->widths[1].value < CLEAR_RATIO * squinted.widths[0].value;
}

/* ---- The closed form ---- */

static bool is_tapered(const hscm_network *network, const hscm_model *model,
                       const model_path *path) {
    return network->closed_form && !path->curved && !path->flat && !(model->freed & ANTENNAS_FREED);
}

static real *taper_of(const hscm_terms *terms, const model_path *path, size_t axis) {
    const hscm_geometry *geometry = terms->model->geometry;
    return terms->tapers + path->slot * (geometry->antennas + 1) + (axis ? geometry->size[0] : 0);
}

/* exp(-decay lag^2), by two products a lag. */
void hscm_prepare_spread(const hscm_terms *terms, const model_path *path) {
    const hscm_geometry *geometry = terms->model->geometry;
    for (size_t axis = 0; axis < AXES && is_tapered(terms->network, terms->model, path); axis++) {
        const real rate = REAL_PI * geometry->spacing[axis];
        real ratio = MATH(exp)(-2 * rate * rate * path->widths[axis].value);
        const real growth = ratio * ratio;
        real value = 1;
        real *taper = taper_of(terms, path, axis);
        for (size_t lag = 0; lag < geometry->size[axis]; lag++) {
            taper[lag] = value;
            value = value * ratio > REAL_EPSILON * REAL_EPSILON ? value * ratio : 0;
            ratio = value > 0 ? ratio * growth : 0;
        }
    }
}

/* For subarrays that are `apart` places apart along an axis, sums the lags between their antennas:
 * as they are, and with `moments` of 3 also times the lag and its square. Writes [apart][moments].
 */
HSCM_INLINE void sum_lags(const hscm_terms *terms, size_t index, size_t axis, size_t moments,
                          clanes *sums) {
    const hscm_network *network = terms->network;
    const hscm_wave *wave = &terms->waves[index];
    const real *taper = taper_of(terms, &terms->model->paths[index], axis);
    const size_t subarray = network->subarray[axis];
    const clanes half =
        cl_mul_conj(cl_of(wave->half_steps[axis]), terms->batch.setting.half_ramps[axis]);
    const clanes step = cl_mul(half, half);
    cx phase = {1, 0};
    for (size_t apart = 0; apart < network->chains_along[axis]; apart++, sums += moments) {
        const size_t middle = apart * subarray;
        clanes own[3];
        real weight = (real)subarray * taper[middle];
        for (size_t k = 0; k < moments; k++, weight *= (real)middle) {
            own[k] = cl_of((cx){weight, 0});
        }
        clanes turn = step;
        real pairs = (real)subarray;
        real high = (real)middle;
        real low = high;
        for (size_t d = 1; d < subarray; d++, turn = cl_mul(turn, step)) {
            pairs -= 1;
            high += 1;
            low -= 1;
            real above = pairs * taper[middle + d];
            real below = pairs * taper[apart ? middle - d : d];
            for (size_t k = 0; k < moments; k++, above *= high, below *= low) {
                own[k].re = MUL_ADD(own[k].re, turn.re, lanes_of(above + below));
                own[k].im = MUL_ADD(own[k].im, turn.im, lanes_of(above - below));
            }
        }
        for (size_t k = 0; k < moments; k++) {
            sums[k] = cl_mul(own[k], cl_of(phase));
        }
        phase = cx_mul(phase, wave->chain_steps[axis]);
    }
}

/* Along one axis: the covariance of two subarrays, and its derivatives by the direction and by the
 * logarithm of the mean square width. Writes [apart][moments]. */
HSCM_INLINE void axis_covariance(const hscm_terms *terms, size_t index, size_t axis, size_t moments,
                                 clanes *sums) {
    if (axis >= terms->model->geometry->axes) {
        sums[0] = cl_of((cx){1, 0});
        return;
    }
    sum_lags(terms, index, axis, moments, sums);
    const real rate = 2 * REAL_PI * terms->model->geometry->spacing[axis];
    const real width = terms->model->paths[index].widths[axis].value;
    for (size_t apart = 0; apart < terms->network->chains_along[axis] && moments > 1; apart++) {
        clanes *own = sums + apart * moments;
        own[1] = cl_mul(own[1], cl_of((cx){0, rate}));
        own[2] = cl_scale(own[2], lanes_of(-rate * rate / 2 * width));
    }
}

/* The covariance is the product of the two axes'. Writes it, or else its derivatives. */
HSCM_INLINE void write_tapered(const hscm_terms *terms, size_t index, size_t moments, clanes *out) {
    const hscm_network *network = terms->network;
    const size_t across = network->chains_along[0];
    const size_t size = TRIANGLE(network->chains);
    const lanes *scales = terms->batch.setting.scales;
    clanes *const sums[AXES] = {terms->ray, terms->ray + moments * across};
    axis_covariance(terms, index, 0, moments, sums[0]);
    axis_covariance(terms, index, 1, moments, sums[1]);
    for (size_t a = 0; a < network->chains; a++) {
        for (size_t b = 0, row = a / across, column = 0; b <= a; b++, out++) {
            const bool behind = column > a % across;
            const clanes *along =
                sums[0] + moments * (behind ? column - a % across : a % across - column);
            const clanes *up = sums[1] + moments * row;
            const lanes scale = scales[a] * scales[b];
            const clanes first = cl_scale(behind ? cl_conj(*along) : *along, scale);
            if (moments == 1) {
                *out = cl_mul(first, *up);
            }
            for (size_t k = 1; k < moments; k++) {
                clanes *slope = out + (k == 1 ? BY_DIRECTION : BY_WIDTH) * size;
                slope[0] = cl_mul(cl_scale(behind ? cl_conj(along[k]) : along[k], scale), *up);
                if (network->geometry->axes == 2) {
                    slope[size] = cl_mul(first, up[k]);
                }
            }
            row -= ++column == across;
            column *= column != across;
        }
    }
}

void hscm_write_tapered(const hscm_terms *terms, size_t index, bool slopes, clanes *out);
LANE_KERNEL(hscm_write_tapered, (const hscm_terms *terms, size_t index, bool slopes, clanes *out),
            (terms, index, slopes, out)) {
    if (slopes) {
        write_tapered(terms, index, 3, out);
    } else {
        write_tapered(terms, index, 1, out);
    }
}

/* ---- The comb ---- */

/* The ray i steps from the centre has the weight peak * exp(-decay i^2). */
typedef struct {
    size_t rays;
    real step; /* in coordinates */
    real decay;
    real peak;
} ray_comb;

/* The comb's first repeat must fall beyond the array's longest lag, by the Gaussian's own tail. */
static size_t rays_along(const hscm_geometry *geometry, const model_path *path, size_t axis) {
    const real longest_lag =
        2 * REAL_PI * MATH(sqrt)(path->widths[axis].value) * geometry->aperture[axis];
    const real needed = 2 + COMB_SPAN * (longest_lag + COMB_SPAN / 2) / (2 * REAL_PI);
    return longest_lag == 0 ? 1
           : longest_lag < (path->flat ? 2 : 1)
               ? 3
               : (size_t)real_min(needed, MOST_RAYS / (real)geometry->axes);
}

static ray_comb comb_along(const hscm_geometry *geometry, const model_path *path, size_t axis) {
    ray_comb comb = {rays_along(geometry, path, axis), 0, 0, 1};
    if (comb.rays == 1) {
        return comb;
    }
    const real step = real_min(COMB_SPAN / (real)(comb.rays - 1), MATH(sqrt)(3));
    comb.decay = path->flat ? 0 : step * step / 2;
    if (comb.rays == 3) { /* the rules of Gauss-Legendre and Gauss-Hermite */
        comb.decay = MATH(log)(path->flat ? REAL(1.6) : 4);
    }
    real total = 0;
    real moment = 0;
    for (size_t ray = 0; ray < comb.rays; ray++) {
        const real place = (real)ray - (real)(comb.rays - 1) / 2;
        const real weight = MATH(exp)(-comb.decay * place * place);
        total += weight;
        moment += weight * place * place;
    }
    comb.peak = 1 / total;
    comb.step = MATH(sqrt)(path->widths[axis].value * total / moment);
    return comb;
}

/* `moves` are how far the ray lies from the centre for each of the path's own axes. */
static void add_ray_slopes(const hscm_terms *terms, const model_path *path, real weight,
                           const cx moves[AXES], clanes *out) {
    const size_t chains = terms->factor.size;
    const size_t axes = terms->model->geometry->axes;
    for (size_t i = 0; i < axes + path->curved; i++) {
        const clanes *slope = terms->ray + (1 + i) * chains;
        hscm_add_cross(out + (i < axes ? i : BY_BEND) * TRIANGLE(chains), slope, terms->ray, weight,
                       chains);
        for (size_t own = 0; own < AXES && i < axes; own++) {
            const real move = i ? moves[own].im : moves[own].re;
            if (move != 0) {
                hscm_add_cross(out + (BY_WIDTH + own) * TRIANGLE(chains), slope, terms->ray,
                               weight * move / 2, chains);
            }
        }
    }
}

static void write_combed(const hscm_terms *terms, const model_path *path, bool slopes,
                         clanes *out) {
    const hscm_geometry *geometry = terms->model->geometry;
    const ray_comb combs[AXES] = {comb_along(geometry, path, 0), comb_along(geometry, path, 1)};
    memset(out, 0, (slopes ? SPREAD_SLOPES : 1) * TRIANGLE(terms->factor.size) * sizeof *out);
    for (size_t ray = 0; ray < combs[0].rays * combs[1].rays; ray++) {
        hscm_direction direction = path_direction(path);
        real weight = 1;
        cx moves[AXES];
        for (size_t axis = 0, index = ray; axis < AXES; index /= combs[axis++].rays) {
            const ray_comb *comb = &combs[axis];
            const real place = (real)(index % comb->rays) - (real)(comb->rays - 1) / 2;
            weight *= comb->peak * MATH(exp)(-comb->decay * place * place);
            moves[axis] = cx_scale(axis ? (cx){-path->lean.im, path->lean.re} : path->lean,
                                   place * comb->step);
            direction.along[0] += moves[axis].re;
            direction.along[1] += moves[axis].im;
        }
        const hscm_wave wave =
            hscm_wave_of(terms->network, direction, path->curvature.value, path->curved);
        hscm_respond(terms->network, &terms->batch.setting, &wave,
                     slopes ? 1 + geometry->axes + path->curved : 1, terms->ray);
        const lanes share = lanes_of(weight);
        if (slopes) {
            add_ray_slopes(terms, path, weight, moves, out);
        } else {
            hscm_add_outer(out, terms->ray, &share, terms->factor.size);
        }
    }
}

/* ---- The block ---- */

static void write_spread(const hscm_terms *terms, size_t index, bool slopes, clanes *out) {
    const model_path *path = &terms->model->paths[index];
    if (is_tapered(terms->network, terms->model, path)) {
        hscm_write_tapered(terms, index, slopes, out);
    } else {
        write_combed(terms, path, slopes, out);
    }
}

void hscm_write_spread(const hscm_terms *terms, size_t index) {
    write_spread(terms, index, false, spread_of(terms, &terms->model->paths[index]));
}

static void differentiate_widths(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        const model_path *path = anchor_of(model, signal);
        if (!path_is_spread(path)) {
            continue;
        }
        size_t at[SPREAD_SLOPES] = {0};
        at[BY_BEND] = path->curved ? path->curvature_column : 0;
        for (size_t axis = 0, width = path->width_column; axis < model->geometry->axes; axis++) {
            at[BY_DIRECTION + axis] = path->column + axis;
            at[BY_WIDTH + axis] = path->widths[axis].value > 0 ? width++ : 0;
        }
        write_spread(terms, model->signals[signal].anchor, true, terms->slopes);
        const lanes level = *swing_of(terms, signal) * power_of(terms, signal);
        for (size_t slope = 0; slope < SPREAD_SLOPES; slope++) {
            if (at[slope]) {
                hscm_add_whitened(column_at(columns, at[slope]), &terms->factor, terms->inverse,
                                  terms->slopes + slope * TRIANGLE(terms->factor.size), &level,
                                  columns.band);
            }
        }
    }
}

static uint64_t width_work(const hscm_network *network, const hscm_model *model, bool derivatives) {
    const hscm_geometry *geometry = model->geometry;
    const uint64_t square = (uint64_t)network->chains * network->chains;
    const uint64_t whitening = 2 * square * (network->chains + 3);
    uint64_t work = 0;
    for (const model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        if (!path_is_spread(path)) {
            continue;
        }
        const uint64_t rays = rays_along(geometry, path, 0) * rays_along(geometry, path, 1);
        const uint64_t value = is_tapered(network, model, path)
                                   ? 7 * (geometry->size[0] + geometry->size[1]) + 6 * square
                                   : rays * (response_work(network, path->curved, false) + 120);
        work +=
            derivatives ? 3 * value + (2 + 2 * geometry->axes) * whitening : value + whitening / 2;
    }
    return work;
}

/* To second order a narrow spread and two close points are the same. Where the snapshots are
 * trusted the points are to win that tie, and the data can break it. A width that the plan's
 * bandwidth foretells costs little. */
static real width_price(const hscm_model *model, const hscm_pricing *pricing) {
    real price = 0;
    for (const model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        if (!path_is_spread(path)) {
            continue;
        }
        const bool foretold =
            path->flat && hscm_is_squint(model->geometry, path, pricing->bandwidth);
        price += foretold ? EXPECTED_PRICE : EFFECT_PRICE + TIE_PRICE * MATH(sqrt)(pricing->trust);
    }
    return price;
}

static uint32_t width_effects(const hscm_model *model) {
    return hscm_spread_count(model) ? HSCM_SPREAD : 0;
}

const hscm_block hscm_width_block = {list_widths, differentiate_widths, width_work, width_price,
                                     width_effects};
