/* libFuzzer: hscm_locate(), hscm_calibrate() and the tracker on any array, in exactly the memory
 * that they ask for. */
#include "world.h"

static void check_path(const hscm_path *path, const hscm_path *before) {
    CHECK(fabs(path->angle) <= 360 && fabs(path->elevation) <= 90);
    CHECK(!before || before->angle <= path->angle);
    CHECK(path->std >= 0 && path->elevation_std >= 0);
    CHECK(isfinite(path->power) && path->power >= 0);
    CHECK(isfinite(path->spread) && path->spread >= 0);
    CHECK(path->distance > 0);
    CHECK(fabsf(path->port_balance) <= 1);
}

/* One sweep's means, which may then be scaled to the ends of float, or damaged. */
static void take_means(input *in, world *w, float *means, uint32_t *snapshots) {
    const hscm_plan plan = w->array.plan;
    const size_t values = HSCM_VALUES(plan.chains, plan.beams);
    const size_t count = MOST_SNAPSHOTS - take(in, MOST_SNAPSHOTS);
    const uint32_t claimed = rarely(in, 8) ? UINT32_MAX >> take(in, 32) : (uint32_t)count;
    const float scale = rarely(in, 8) ? ldexpf(1, (int)take(in, 256) - 135) : 1;
    hscm_correlator sweep = new_correlator(HSCM_F32, plan.chains, plan.beams);
    for (uint32_t beam = 0; beam < plan.beams; beam++) {
        float samples[2 * MOST_SNAPSHOTS * MOST_ANTENNAS];
        receive(in, w, beam, count, samples);
        hscm_accumulate_f32(&sweep, beam, samples, count, 1, plan.chains);
        snapshots[beam] = claimed;
    }
    hscm_means_f32(&sweep, means);
    for (size_t i = 0; i < values; i++) {
        means[i] *= scale;
    }
    if (rarely(in, 8)) {
        means[take(in, (uint32_t)values)] = take_float(in);
    }
    if (rarely(in, 8)) {
        snapshots[take(in, plan.beams)] = take(in, 3);
    }
    free(sweep.sums);
}

static void move_on(input *in, world *w) {
    w->ray_count -= w->ray_count > 0 && rarely(in, 8);
    for (uint32_t i = 0; i < w->ray_count; i++) {
        w->rays[i].azimuth += w->rays[i].rate;
    }
}

static void damage_start(input *in, hscm_scene *start) {
    hscm_path *path = &start->paths[take(in, start->count)];
    double *const fields[] = {&path->angle,    &path->elevation, &path->power,  &path->spread,
                              &path->distance, &start->noise,    &start->misfit};
    const double value = take(in, 2) ? (double)take_float(in) : take(in, 256) - 90.0;
    *fields[take(in, 7)] = rarely(in, 4) ? ldexp(value, 8 * (int)take(in, 256) - 1024) : value;
    path->port_balance = (float)usually(in, path->port_balance);
    start->effects = take(in, 32);
}

static uint32_t take_budget(input *in) {
    return rarely(in, 16) ? 0 : 1U << (take(in, 13) + 10) % 13;
}

static void check_covariance(void *work, size_t antennas) {
    float *matrix = allocate(2 * antennas * antennas * sizeof *matrix);
    CHECK(hscm_scene_covariance(work, matrix) == HSCM_OK);
    for (size_t a = 0; a < antennas; a++) {
        CHECK(matrix[2 * a * (antennas + 1)] >= 0);
    }
    free(matrix);
}

static void locate(input *in, world *w, uint32_t capacity, float *means, uint32_t *snapshots) {
    const size_t size = hscm_locate_size(&w->array, capacity);
    void *work = allocate(size);
    hscm_scene scene = {.paths = allocate(capacity * sizeof(hscm_path)), .capacity = capacity};
    for (int round = 0; round == 0 || (round < 3 && in->left > 0); round++) {
        take_means(in, w, means, snapshots);
        hscm_search search = {HSCM_COUNT_SOURCES, take(in, 4), take_budget(in), NULL};
        search.paths = rarely(in, 3) ? take(in, capacity + 2) : search.paths;
        search.start = take(in, 4) ? &scene : NULL;
        if (scene.count && search.start && rarely(in, 3)) {
            damage_start(in, &scene);
        }
        const hscm_scene before = scene;
        const hscm_status status =
            hscm_locate(&w->array, means, snapshots, &search, &scene, work, size);
        if (status != HSCM_OK) {
            CHECK(status != HSCM_ERROR_MEMORY);
            CHECK(scene.count == before.count && scene.flags == before.flags);
            continue;
        }
        CHECK(scene.count <= capacity && scene.count <= search.paths);
        CHECK(isfinite(scene.noise) && scene.noise >= 0 && isfinite(scene.misfit));
        CHECK(search.budget || !(scene.flags & HSCM_OUT_OF_BUDGET));
        for (uint32_t i = 0; i < scene.count; i++) {
            check_path(&scene.paths[i], i ? &scene.paths[i - 1] : NULL);
            CHECK(scene.paths[i].signal < scene.count);
        }
        check_covariance(work, w->array.plan.antennas);
        move_on(in, w);
    }
    free(scene.paths);
    free(work);
}

static hscm_known_source take_known(input *in, const world *w) {
    const double degrees = 57.29577951308232;
    const int heard = w->ray_count > 0;
    return (hscm_known_source){usually(in, heard ? w->rays[0].azimuth * degrees : 0),
                               usually(in, heard ? w->rays[0].elevation * degrees : 0)};
}

static void check_gains(const float *gains, uint32_t antennas, double std) {
    CHECK(std >= 0);
    for (size_t i = 0; i < 2 * (size_t)antennas; i++) {
        CHECK(isfinite(gains[i]));
    }
}

static void calibrate(input *in, world *w, float *means, uint32_t *snapshots) {
    const uint32_t antennas = w->array.plan.antennas;
    const uint32_t options = take(in, rarely(in, 16) ? 4 : 2);
    const hscm_known_source known = take_known(in, w);
    const size_t size = hscm_calibrate_size(&w->array, options);
    void *work = allocate(size);
    hscm_calibration found = {.gains = allocate(2 * sizeof(float) * antennas), .std = -1};
    take_means(in, w, means, snapshots);
    const hscm_status status =
        hscm_calibrate(&w->array, means, snapshots, &known, options, &found, work, size);
    if (status == HSCM_OK) {
        check_gains(found.gains, antennas, found.std);
        CHECK(found.residual >= 0 && found.misfit >= 0);
    } else {
        CHECK(status != HSCM_ERROR_MEMORY && found.std == -1);
    }
    free(found.gains);
    free(work);
}

static void check_learnt(const hscm_tracker *tracker, const hscm_tracker_setup *setup) {
    const uint32_t antennas = setup->array->plan.antennas;
    float *gains = allocate(2 * sizeof *gains * antennas);
    double std = -1;
    CHECK(hscm_tracker_gains(tracker, gains, &std) == (setup->learn ? HSCM_OK : HSCM_ERROR_OPTION));
    if (setup->learn) {
        check_gains(gains, antennas, std);
    }
    free(gains);
}

static void check_tracks(const hscm_tracks *found, uint32_t capacity) {
    CHECK(found->count <= capacity && isfinite(found->noise) && isfinite(found->misfit));
    for (uint32_t i = 0; i < found->count; i++) {
        const hscm_track *track = &found->tracks[i];
        check_path(&track->path, i ? &track[-1].path : NULL);
        CHECK(isfinite(track->rate) && isfinite(track->elevation_rate));
        for (uint32_t earlier = 0; earlier < i; earlier++) {
            CHECK(found->tracks[earlier].id != track->id);
        }
    }
}

/* A sweep's worth of blocks, mostly on the beams that the tracker asks for. */
static void feed(input *in, const world *w, hscm_tracker *tracker, int fixed) {
    const hscm_plan plan = w->array.plan;
    const size_t count = MOST_SNAPSHOTS - take(in, MOST_SNAPSHOTS + 1);
    const size_t values = 2 * count * plan.chains;
    const uint32_t stray = rarely(in, 8) ? take(in, plan.beams) : plan.beams;
    float *samples = allocate(values * sizeof *samples);
    int16_t *codes = allocate(values * sizeof *codes);
    for (uint32_t block = 0; block < plan.beams; block++) {
        const uint32_t beam = block == stray ? take(in, plan.beams + 1) : tracker->next_beam;
        float received[2 * MOST_SNAPSHOTS * MOST_ANTENNAS] = {0};
        receive(in, w, beam % plan.beams, count, received);
        for (size_t i = 0; i < values; i++) {
            samples[i] = received[i];
            codes[i] = (int16_t)fmin(fmax(2000.0 * received[i], INT16_MIN), INT16_MAX);
        }
        hscm_tracker_feed(tracker, beam, fixed ? (void *)codes : samples, count);
        CHECK(tracker->next_beam < plan.beams);
    }
    free(codes);
    free(samples);
}

/* Returns how many beams the tracker wants next, and writes them. */
static uint32_t wanted_beams(const hscm_tracker *tracker, const hscm_tracker_setup *setup,
                             uint32_t *beams) {
    const uint32_t planned = setup->array->plan.beams;
    const uint32_t count = hscm_tracker_next_beams(tracker, beams);
    CHECK(count == hscm_tracker_next_beams(tracker, NULL));
    CHECK(count > 0 && (count == planned || count == setup->beams));
    for (uint32_t i = 0; i < count; i++) {
        CHECK(beams[i] < planned && (i == 0 || beams[i - 1] < beams[i]));
    }
    return count;
}

/* An update from means: of the beams that the tracker wants, or of any, which may be no beams of
 * the plan. Each buffer holds just those. */
static void give(input *in, hscm_tracker *tracker, const hscm_tracker_setup *setup,
                 const float *means, const uint32_t *snapshots, hscm_tracks *found) {
    const hscm_plan plan = setup->array->plan;
    const size_t values = HSCM_VALUES(plan.chains, 1);
    const uint32_t elapsed = rarely(in, 8) ? UINT32_MAX >> take(in, 32) : 1;
    const int named = rarely(in, 3);
    uint32_t *beams = allocate(plan.beams * sizeof *beams);
    uint32_t count = wanted_beams(tracker, setup, beams);
    if (named && take(in, 2)) {
        const uint32_t step = 1 + take(in, 4);
        count = 0;
        for (uint32_t beam = take(in, plan.beams + 1); beam < plan.beams; beam += step) {
            beams[count++] = beam;
        }
    }
    float *own_means = allocate(count * values * sizeof *own_means);
    uint32_t *own_snapshots = allocate(count * sizeof *own_snapshots);
    for (uint32_t i = 0; i < count; i++) {
        memcpy(own_means + i * values, means + beams[i] * values, values * sizeof *means);
        own_snapshots[i] = snapshots[beams[i]];
    }
    if (named && count && rarely(in, 8)) {
        beams[take(in, count)] = take(in, 256);
    }
    if (named) {
        hscm_tracker_update_beams(tracker, beams, count, own_means, own_snapshots, elapsed, found);
    } else {
        hscm_tracker_update_means(tracker, own_means, own_snapshots, elapsed, found);
    }
    free(own_snapshots);
    free(own_means);
    free(beams);
}

static void track(input *in, world *w, uint32_t capacity, float *means, uint32_t *snapshots) {
    const uint32_t chains = w->array.plan.chains;
    uint16_t *order = allocate(chains * sizeof *order);
    const uint32_t turn = rarely(in, 4) ? take(in, chains) : 0;
    for (uint32_t i = 0; i < chains; i++) {
        order[i] = (uint16_t)((i + turn) % chains);
    }
    if (rarely(in, 32)) {
        order[0] = (uint16_t)take(in, 256);
    }
    hscm_tracker_setup setup = {&w->array, capacity, take(in, 40), take(in, 8), take_budget(in)};
    setup.options = take(in, 4);
    setup.arithmetic = (hscm_arithmetic)take(in, 3);
    setup.format.flags = rarely(in, 4) ? take(in, 64) : 0; /* none changes a block's size */
    setup.chain_order = take(in, 2) ? order : NULL;
    setup.conjugate = (uint32_t)rarely(in, 8);
    const hscm_known_source known = take_known(in, w);
    setup.learn = take(in, 2);
    setup.known = rarely(in, setup.learn ? 2 : 32) ? &known : NULL;
    setup.beams = take(in, 2) ? take(in, w->array.plan.beams + 2) : 0;
    const size_t size = hscm_tracker_size(&setup);
    void *memory = allocate(size);
    hscm_tracker tracker;
    const hscm_status status = hscm_tracker_init(&tracker, &setup, memory, size);
    CHECK(status != HSCM_ERROR_MEMORY);
    for (int sweep = 0; !status && sweep < 16 && (sweep < 3 || in->left > 0); sweep++) {
        hscm_tracks found = {0};
        if (take(in, 2)) {
            take_means(in, w, means, snapshots);
            give(in, &tracker, &setup, means, snapshots, &found);
        } else {
            feed(in, w, &tracker, setup.arithmetic != HSCM_F32);
            if (!rarely(in, 8)) {
                hscm_tracker_update(&tracker, &found);
            }
        }
        check_tracks(&found, capacity);
        check_learnt(&tracker, &setup);
        CHECK(!setup.budget || found.work <= setup.budget);
        const int starved = setup.budget && setup.budget < hscm_tracker_least_budget(&tracker);
        CHECK(!starved || !found.tracks || found.flags & HSCM_OUT_OF_BUDGET);
        move_on(in, w);
    }
    free(memory);
    free(order);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    input in = {bytes, size, (uint32_t)size};
    const int tracked = rarely(&in, 4);
    world w;
    take_world(&in, &w);
    const hscm_plan plan = w.array.plan;
    CHECK(plan.antennas > 0);
    const uint32_t capacity = (take(&in, 7) + 3) % 7 % plan.antennas;
    float *means = allocate(HSCM_VALUES(plan.chains, plan.beams) * sizeof *means);
    uint32_t *snapshots = allocate(plan.beams * sizeof *snapshots);
    if (!tracked && rarely(&in, 8)) {
        calibrate(&in, &w, means, snapshots);
    } else {
        (tracked ? track : locate)(&in, &w, capacity, means, snapshots);
    }
    free(snapshots);
    free(means);
    free_world(&w);
    return 0;
}
