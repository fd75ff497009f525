/* One pass that scores what the model's own paths and signals could take besides. */
#include "../tuning.h"
#include "likelihood.h"

/* The sums of one path and one signal on one port. */
enum { LINK_SCORE_RE, LINK_SCORE_IM, LINK_INFORMATION, LINK_SUMS };

/* The columns of one path and one axis, or of one chain. */
enum { RESIDUAL, POWER, WIDTH, BEND, TILT, TAPER, SHAPE_COLUMNS };

typedef struct {
    lanes *links;  /* [ports][signals][paths][LINK_SUMS] */
    lanes *shapes; /* [paths][AXES]: a triangle of SHAPE_COLUMNS */
    lanes *chains; /* [ports][chains][CHAIN_KINDS]: a score and its information */
    lanes *turns;  /* [paths][AXES][ports]: likewise, of the direction; only for two ports */
} survey_sums;

/* The score of a link is b^H (P - C) h, whitened. It is linear in the link's amplitude, so it shows
 * an echo whose own power would not. The information is that of its better known phase. */
void hscm_score_links(const hscm_terms *terms, lanes *sums);
LANE_KERNEL(hscm_score_links, (const hscm_terms *terms, lanes *sums), (terms, sums)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    clanes *excess = terms->ray;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        if (path_is_spread(anchor_of(model, signal))) {
            continue;
        }
        const clanes *vector = vector_of(terms, signal);
        const lanes level = *swing_of(terms, signal) * power_of(terms, signal);
        const lanes weight = *terms->batch.snapshots * level;
        lanes energy = lanes_of(0);
        for (size_t chain = 0; chain < chains; chain++) {
            energy = cl_add_norm(energy, vector[chain]);
        }
        hscm_apply_excess(terms->quotient, vector, excess, chains);
        for (size_t path = 0; path < model->path_count; path++) {
            if (path == model->signals[signal].anchor || path_is_spread(&model->paths[path])) {
                continue;
            }
            const clanes *response = response_of(terms, path);
            clanes score = cl_zero();
            clanes overlap = cl_zero();
            lanes own = lanes_of(0);
            for (size_t chain = 0; chain < chains; chain++) {
                score = cl_add_mul_conj(score, excess[chain], response[chain]);
                overlap = cl_add_mul_conj(overlap, vector[chain], response[chain]);
                own = cl_add_norm(own, response[chain]);
            }
            lanes *sum = sums + (signal * model->path_count + path) * LINK_SUMS;
            sum[LINK_SCORE_RE] += weight * score.re;
            sum[LINK_SCORE_IM] += weight * score.im;
            sum[LINK_INFORMATION] += weight * level * cl_add_norm(energy * own, overlap);
        }
    }
}

static const model_link *strongest_link(const hscm_model *model, size_t path) {
    const model_link *strongest = NULL;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path == path &&
            (!strongest || hscm_link_power(model, link) > hscm_link_power(model, strongest))) {
            strongest = link;
        }
    }
    return strongest;
}

/* Writes the odd and the even part of how the response changes to both sides, whitened. */
static void probe_sides(const hscm_terms *terms, size_t index, size_t axis, clanes *odd) {
    const model_path *path = &terms->model->paths[index];
    const size_t chains = terms->factor.size;
    clanes *even = odd + chains;
    for (size_t side = 0; side < 2; side++) {
        hscm_direction direction = path_direction(path);
        direction.along[axis] +=
            (side ? -PROBE_STEP : PROBE_STEP) / terms->model->geometry->aperture[axis];
        const hscm_wave wave =
            hscm_wave_of(terms->network, direction, path->curvature.value, path->curved);
        hscm_respond(terms->network, &terms->batch.setting, &wave, 1, odd + side * chains);
    }
    hscm_whiten(&terms->factor, odd, 2);
    for (size_t chain = 0; chain < chains; chain++) {
        odd[chain] = cl_scale(cl_sub(odd[chain], even[chain]), lanes_of(REAL(0.5)));
        even[chain] = cl_sub(cl_add(even[chain], odd[chain]), response_of(terms, index)[chain]);
    }
}

/* On a grid, a curvature changes the response by j times the even part. On free positions it need
 * not, and is probed itself. */
static const clanes *probe_bend(const hscm_terms *terms, size_t index, const clanes *even,
                                clanes *bent) {
    const model_path *path = &terms->model->paths[index];
    const real radius = terms->model->geometry->radius;
    if (!terms->model->geometry->free) {
        return even;
    }
    const hscm_wave wave =
        hscm_wave_of(terms->network, path_direction(path),
                     PROBE_STEP / (REAL_PI * real_max(radius * radius, 1)), true);
    hscm_respond(terms->network, &terms->batch.setting, &wave, 1, bent);
    hscm_whiten(&terms->factor, bent, 1);
    for (size_t chain = 0; chain < terms->factor.size; chain++) {
        const clanes change = cl_sub(bent[chain], response_of(terms, index)[chain]);
        bent[chain] = (clanes){change.im, -change.re};
    }
    return bent;
}

static void score_shape(const hscm_terms *terms, size_t path, size_t axis, size_t count,
                        hscm_columns columns, lanes *sums) {
    const model_link *link = strongest_link(terms->model, path);
    const cx amplitude = link_amplitude(link, terms->port);
    const cx turned = {-amplitude.im, amplitude.re};
    clanes *odd = terms->ray;
    clanes *even = odd + terms->factor.size;
    probe_sides(terms, path, axis, odd);
    memset(column_at(columns, POWER), 0, (count - 1) * band_length(columns.band) * sizeof(lanes));
    add_change(terms, link->signal, amplitude, response_of(terms, path), columns, POWER);
    add_change(terms, link->signal, amplitude, even, columns, WIDTH);
    if (count > TAPER) {
        memcpy(column_at(columns, TAPER), column_at(columns, WIDTH),
               band_length(columns.band) * sizeof(lanes));
        add_change(terms, link->signal, turned, odd, columns, TILT);
        add_change(terms, link->signal, turned,
                   probe_bend(terms, path, even, even + terms->factor.size), columns, BEND);
    }
    hscm_add_term(column_at(columns, WIDTH),
                  (cx){power_of(terms, link->signal) * cx_norm(amplitude) / 2, 0},
                  swing_of(terms, link->signal), odd, odd, columns.band);
    hscm_add_products(sums, columns.values, count, band_length(columns.band),
                      terms->batch.snapshots);
}

/* After score_shape(), which has left the odd part of the response in the scratch. */
static void score_turn(const hscm_terms *terms, size_t path, hscm_columns columns, lanes *sums) {
    const model_link *link = strongest_link(terms->model, path);
    lanes products[3] = {lanes_of(0), lanes_of(0), lanes_of(0)};
    memset(column_at(columns, 1), 0, band_length(columns.band) * sizeof(lanes));
    add_change(terms, link->signal, link_amplitude(link, terms->port), terms->ray, columns, 1);
    hscm_add_products(products, columns.values, 2, band_length(columns.band),
                      terms->batch.snapshots);
    sums[0] += products[1];
    sums[1] += products[2];
}

static void score_chain(const hscm_terms *terms, size_t chain, hscm_columns columns, lanes *sums) {
    const size_t at[CHAIN_KINDS] = {1, 2, 3};
    lanes products[TRIANGLE(CHAIN_KINDS + 1)];
    memset(products, 0, sizeof products);
    memset(column_at(columns, 1), 0, CHAIN_KINDS * band_length(columns.band) * sizeof(lanes));
    hscm_add_chain_terms(terms, chain, columns, at);
    hscm_add_products(products, columns.values, CHAIN_KINDS + 1, band_length(columns.band),
                      terms->batch.snapshots);
    for (size_t kind = 0; kind < CHAIN_KINDS; kind++) {
        sums[2 * kind] += products[TRIANGLE(at[kind])];
        sums[2 * kind + 1] += products[TRIANGLE(at[kind]) + at[kind]];
    }
}

static void score_swings(const hscm_likelihood *likelihood, swing_cues *cues) {
    hscm_model *model = likelihood->terms.model;
    for (size_t index = 0; index <= model->signal_count; index++, cues++) {
        if (is_unsteady(signal_or_noise(model, index))) {
            continue;
        }
        swing_reading reading;
        hscm_read_swing(&likelihood->terms, index, likelihood->products, &reading);
        const lanes share = reading.expected / (1 + reading.expected);
        const lanes miss = reading.measured / (1 + reading.expected) - 1;
        const lanes heard = lanes_above(reading.looks, lanes_of(0), share * share, lanes_of(0));
        const lanes scatter = heard * miss * miss;
        const lanes squares = scatter * reading.looks / model->quality.trust;
        const lanes divergence = heard * 2 * (miss - lanes_log(lanes_max(1 + miss, REAL_EPSILON))) *
                                 reading.looks / model->quality.trust;
        cues->divergence += lanes_total(&divergence);
        cues->squares += lanes_total(&squares);
        cues->beams += lanes_total(&heard);
        cues->scatter += lanes_total(&scatter);
    }
}

static void survey_batch(const hscm_likelihood *likelihood, survey_depth depth,
                         const survey_sums *sums, hscm_cues *cues) {
    const hscm_terms *terms = &likelihood->terms;
    const hscm_model *model = terms->model;
    if (depth == SURVEY_ALL && terms->network->beams > 1) {
        score_swings(likelihood, cues->signals);
    }
    hscm_whiten_terms(terms);
    hscm_score_links(terms, sums->links +
                                terms->port * model->signal_count * model->path_count * LINK_SUMS);
    hscm_columns columns = {likelihood->products, {0, 0}};
    while (depth > SURVEY_LINKS && columns.band.end < terms->factor.size) {
        columns.band = band_from(terms, columns.band.end);
        hscm_square_column(columns.values, terms->quotient, 1, columns.band);
        for (size_t i = 0; i < model->path_count * AXES; i++) {
            if (has_extent(model->geometry, i % AXES) && !path_is_spread(&model->paths[i / AXES])) {
                score_shape(terms, i / AXES, i % AXES, depth == SURVEY_ALL ? SHAPE_COLUMNS : BEND,
                            columns, sums->shapes + i * TRIANGLE(SHAPE_COLUMNS));
                if (model->room->ports == PORTS) {
                    score_turn(terms, i / AXES, columns,
                               sums->turns + 2 * (PORTS * i + terms->port));
                }
            }
        }
        for (size_t chain = 0; depth == SURVEY_ALL && chain < model->room->chains; chain++) {
            score_chain(terms, chain, columns,
                        sums->chains +
                            (terms->port * model->room->chains + chain) * 2 * CHAIN_KINDS);
        }
    }
}

/* ---- From the sums to the cues ---- */

/* Of one column, with the path's power free to follow. */
static hscm_cue shape_cue(const lanes *sums, size_t column) {
    const lanes *row = sums + TRIANGLE(column);
    const real shared =
        lanes_total(&row[POWER]) / real_max(lanes_total(&sums[TRIANGLE(POWER) + POWER]), REAL_MIN);
    const real score = lanes_total(&row[RESIDUAL]) - shared * lanes_total(&sums[TRIANGLE(POWER)]);
    const real information = lanes_total(&row[column]) - shared * lanes_total(&row[POWER]);
    return information > REAL_MIN ? (hscm_cue){score * (score / information), score / information}
                                  : (hscm_cue){0, 0};
}

static void read_shapes(const hscm_geometry *geometry, const lanes *sums, path_cues *cues) {
    for (size_t axis = 0; axis < AXES; axis++, sums += TRIANGLE(SHAPE_COLUMNS)) {
        const hscm_cue width = shape_cue(sums, WIDTH);
        const hscm_cue bend = shape_cue(sums, BEND);
        const hscm_cue taper = shape_cue(sums, TAPER);
        const real step = axis < geometry->axes ? PROBE_STEP / geometry->aperture[axis] : 0;
        cues->widths[axis] =
            width.value > 0 ? (hscm_cue){width.fall, width.value * step * step} : (hscm_cue){0, 0};
        cues->tilts[axis] = shape_cue(sums, TILT);
        cues->tapers[axis] = taper.fall;
        cues->bend += bend.value > 0 && !(geometry->free && axis) ? bend.fall : 0;
    }
}

/* The two ports' own steps differ, with the sum of their variances. */
static void read_turns(const hscm_geometry *geometry, const lanes *sums, path_cues *cues) {
    for (size_t axis = 0; axis < AXES; axis++, sums += (size_t)2 * PORTS) {
        const real first = lanes_total(&sums[1]);
        const real second = lanes_total(&sums[3]);
        if (first > REAL_MIN && second > REAL_MIN) {
            const real apart = lanes_total(&sums[0]) / first - lanes_total(&sums[2]) / second;
            cues->parting += apart / (1 / first + 1 / second) * apart;
            cues->parted[axis] = apart * PROBE_STEP / geometry->aperture[axis];
        }
    }
}

/* Only a weaker signal's path joins a stronger signal, so that no two can trade parameters. */
static bool may_link(const hscm_model *model, size_t path, size_t signal) {
    const size_t own = hscm_signal_at(model, path);
    const size_t anchor = model->signals[signal].anchor;
    return !hscm_find_link(model, path, signal) &&
           (own == model->signal_count || (signal_power(model, &model->signals[own]) <=
                                               signal_power(model, &model->signals[signal]) &&
                                           !hscm_find_link(model, anchor, own))) &&
           paths_apart(model, path, anchor) > CLOSEST_PATHS;
}

static void read_links(const hscm_model *model, const lanes *sums, size_t path, path_cues *cues) {
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        real fall = 0;
        cx amplitudes[PORTS] = {{0, 0}, {0, 0}};
        for (size_t port = 0; port < model->room->ports && port < PORTS; port++) {
            const lanes *sum =
                sums +
                ((port * model->signal_count + signal) * model->path_count + path) * LINK_SUMS;
            const cx score = {lanes_total(&sum[LINK_SCORE_RE]), lanes_total(&sum[LINK_SCORE_IM])};
            const real information = lanes_total(&sum[LINK_INFORMATION]);
            amplitudes[port] = cx_scale(score, information > REAL_MIN ? 1 / information : 0);
            fall += 2 * cx_mul_conj(score, amplitudes[port]).re;
        }
        if (fall > cues->link && may_link(model, path, signal)) {
            cues->link = fall;
            cues->signal = (model_index)signal;
            memcpy(cues->amplitudes, amplitudes, sizeof amplitudes);
        }
    }
}

uint64_t hscm_survey_work(const hscm_likelihood *likelihood, const hscm_model *model,
                          survey_depth depth) {
    const hscm_network *network = likelihood->terms.network;
    const uint64_t chains = network->chains;
    const uint64_t square = chains * chains + 2;
    uint64_t work = 12 * model->signal_count * model->path_count * chains + 2 * chains * square;
    for (size_t path = 0; depth > SURVEY_LINKS && path < model->path_count; path++) {
        const uint64_t probes = 2 * response_work(network, model->paths[path].curved, false) + 100;
        work += model->geometry->axes * (probes + (depth == SURVEY_ALL ? 50 : 24) * square);
        work += model->geometry->axes * (network->ports - 1) * 7 * square;
    }
    if (depth == SURVEY_ALL) {
        work += (30 * model->room->chains + 10 * model->signal_count + 6 * chains) * square;
    }
    return hscm_pass_work(likelihood, model, work);
}

bool hscm_survey(hscm_likelihood *likelihood, hscm_model *model, survey_depth depth,
                 hscm_cues *cues) {
    if (!hscm_pay(likelihood, hscm_survey_work(likelihood, model, depth))) {
        return false;
    }
    const model_room *room = model->room;
    const size_t chain_sums = room->ports * room->chains * CHAIN_KINDS;
    survey_sums sums = {.links = likelihood->sums};
    sums.shapes = sums.links + room->ports * model->signal_count * model->path_count * LINK_SUMS;
    sums.chains = sums.shapes + model->path_count * AXES * TRIANGLE(SHAPE_COLUMNS);
    sums.turns = sums.chains + 2 * chain_sums;
    const size_t turns = turn_sums(room);
    memset(sums.links, 0,
           (size_t)(sums.turns + model->path_count * turns - sums.links) * sizeof(lanes));
    memset(cues->paths, 0, model->path_count * sizeof *cues->paths);
    memset(cues->signals, 0, (model->signal_count + 1) * sizeof *cues->signals);
    memset(cues->chains, 0, sizeof cues->chains);
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t batch = 0; batch < all_batches(&likelihood->sweep); batch++) {
        hscm_enter_batch(&likelihood->terms, &likelihood->sweep, batch);
        survey_batch(likelihood, depth, &sums, cues);
    }
    for (size_t path = 0; path < model->path_count; path++) {
        read_links(model, sums.links, path, &cues->paths[path]);
        if (depth > SURVEY_LINKS) {
            read_shapes(model->geometry, sums.shapes + path * AXES * TRIANGLE(SHAPE_COLUMNS),
                        &cues->paths[path]);
        }
        if (turns > 0) {
            read_turns(model->geometry, sums.turns + path * turns, &cues->paths[path]);
        }
    }
    for (size_t i = 0; i < chain_sums && depth == SURVEY_ALL; i++) {
        const real score = lanes_total(&sums.chains[2 * i]);
        cues->chains[i % CHAIN_KINDS] +=
            score * (score / real_max(lanes_total(&sums.chains[2 * i + 1]), REAL_MIN));
    }
    return true;
}
