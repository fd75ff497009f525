/* libFuzzer: hscm_steer() and hscm_combine() on any array, in exactly the memory that they ask for.
 */
#include "world.h"

/* A random table has no constant modulus, so most get one. */
static void make_steerable(input *in, const hscm_array *array, size_t shifters) {
    float *table = (float *)(array->network ? array->network : array->weights);
    for (size_t i = table && !rarely(in, 8) ? array->plan.beams * shifters : 0; i-- > shifters;) {
        table[2 * i] = -table[2 * (i % shifters) + 1];
        table[2 * i + 1] = table[2 * (i % shifters)];
    }
}

static void take_scene(input *in, const world *w, hscm_scene *scene) {
    const double unit = rarely(in, 8) ? ldexp(1, 8 * (int)take(in, 256) - 1024) : 1;
    scene->noise = usually(in, w->noise * w->noise * unit);
    for (uint32_t i = 0; i < scene->count; i++) {
        const ray *r = &w->rays[i];
        hscm_path *path = &scene->paths[i];
        *path = (hscm_path){.angle = r->azimuth * 360 / TURN,
                            .elevation = r->elevation * 360 / TURN,
                            .std = take(in, 4) / 8.0,
                            .power = r->amplitude * r->amplitude * unit,
                            .spread = rarely(in, 4) ? take(in, 40) : 0,
                            .distance = 1 / r->curvature,
                            .signal = r->signal,
                            .port_balance = (float)usually(in, cos(2 * r->leaning))};
        double *const fields[] = {&path->angle,  &path->elevation,     &path->std,     &path->power,
                                  &path->spread, &path->elevation_std, &path->distance};
        if (rarely(in, 8)) {
            *fields[take(in, 7)] = (double)take_float(in);
        }
    }
}

static void check_beam(const hscm_service *service, const hscm_beam *beam, size_t shifters) {
    for (size_t i = 0; i < 2 * (size_t)service->users * service->array->plan.chains; i++) {
        CHECK(isfinite(beam->combiner[i]) && isfinite(beam->sinr_db[i % service->users]));
    }
    for (size_t i = 0; i < shifters; i++) {
        CHECK(isfinite(beam->weights[2 * i]) && isfinite(beam->weights[2 * i + 1]));
        CHECK(!service->phase_bits || beam->phases[i] % (1U << (16 - service->phase_bits)) == 0);
    }
    CHECK(service->budget || !beam->flags);
}

/* The means are those of the sweep's first beam, so they fit the paths only by chance. */
static hscm_status combine(input *in, const world *w, const hscm_service *service, hscm_beam *beam,
                           void *work, size_t size) {
    const uint32_t chains = w->array.plan.chains;
    const size_t count = MOST_SNAPSHOTS - take(in, MOST_SNAPSHOTS);
    float samples[2 * MOST_SNAPSHOTS * MOST_ANTENNAS];
    float *means = allocate(HSCM_VALUES(chains, 1) * sizeof *means);
    hscm_correlator sums = new_correlator(HSCM_F32, chains, 1);
    receive(in, w, 0, count, samples);
    hscm_accumulate_f32(&sums, 0, samples, count, 1, chains);
    hscm_means_f32(&sums, means);
    if (rarely(in, 8)) {
        means[take(in, chains * chains)] = take_float(in);
    }
    const hscm_status status = hscm_combine(service, means, take(in, 256) << 4, beam, work, size);
    free(sums.sums);
    free(means);
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    input in = {bytes, length, (uint32_t)length};
    world w;
    take_world(&in, &w);
    const hscm_plan plan = w.array.plan;
    const size_t shifters = (size_t)plan.antennas * (w.array.network ? plan.chains / w.ports : 1);
    make_steerable(&in, &w.array, shifters);
    hscm_scene scene = {.paths = allocate(w.ray_count * sizeof(hscm_path)), .count = w.ray_count};
    const uint32_t serve[] = {take(&in, 3), 1 + take(&in, 4), 2 + take(&in, 4)};
    uint16_t order[MOST_ANTENNAS];
    for (uint32_t i = 0; i < plan.chains; i++) {
        order[i] = (uint16_t)(rarely(&in, 128) ? take(&in, 256) : plan.chains - 1 - i);
    }
    hscm_service service = {&w.array, &scene, NULL, serve, 1 + take(&in, 3), take(&in, 18)};
    service.chain_order = take(&in, 2) ? order : NULL;
    service.conjugate = take(&in, 2);
    hscm_beam beam = {allocate(2 * shifters * sizeof(float)), allocate(shifters * sizeof(uint16_t)),
                      allocate(2 * sizeof(float) * service.users * plan.chains),
                      allocate(service.users * sizeof(float))};
    const size_t size = hscm_steer_size(&w.array, scene.count);
    void *work = allocate(size);
    for (int round = 0; round < 2; round++) {
        take_scene(&in, &w, &scene);
        service.budget = rarely(&in, 16) ? 0 : 1U << take(&in, 8);
        const hscm_status status = hscm_steer(&service, &beam, work, size);
        CHECK(status != HSCM_ERROR_MEMORY);
        if (status == HSCM_OK) {
            check_beam(&service, &beam, shifters);
            CHECK(combine(&in, &w, &service, &beam, work, size) != HSCM_ERROR_MEMORY);
            check_beam(&service, &beam, shifters);
            service.start = beam.weights;
        }
    }
    free(work);
    free(beam.sinr_db);
    free(beam.combiner);
    free(beam.phases);
    free(beam.weights);
    free(scene.paths);
    free_world(&w);
    return 0;
}
