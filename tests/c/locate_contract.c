/* What locate.h and tracker.h promise about memory and errors. Run under the sanitizers. */
#include <math.h>

#include "support.h"

enum { ANTENNAS = 4, CHAINS = 2, BEAMS = 3, CAPACITY = 2, BLOCK = 8 };

static const hscm_array line = {.plan = {ANTENNAS, CHAINS, BEAMS}, .spacing = 0.5};
static const uint32_t counts[BEAMS] = {999, 999, 999};
static const hscm_search counting = {HSCM_COUNT_SOURCES, 0, 0, NULL};

/* Unit noise and a unit source at broadside. Two antennas pass it with a power of 0, 3 and 3. */
static const float broadside[] = {2, 0, 0, 2, 5, 2.598076F, -1.5F, 5, 5, -2.598076F, -1.5F, 5};

static HSCM_MEMORY(memory, HSCM_TRACKER_SIZE(HSCM_Q15, ANTENNAS, CHAINS, BEAMS, CAPACITY) + 8);

static hscm_status locate_with(const hscm_array *array, const hscm_search *search,
                               hscm_scene *scene) {
    return hscm_locate(array, broadside, counts, search, scene, memory, sizeof memory);
}

#define REFUSES(type, base, field, value, call, status)                                            \
    do {                                                                                           \
        type changed = (base);                                                                     \
        changed.field = (value);                                                                   \
        CHECK((call) == (status));                                                                 \
    } while (0)
#define REFUSES_ARRAY(field, value, status)                                                        \
    REFUSES(hscm_array, line, field, value, locate_with(&changed, &counting, &scene), status)
#define REFUSES_SEARCH(field, value, status)                                                       \
    REFUSES(hscm_search, counting, field, value, locate_with(&line, &changed, &scene), status)
#define REFUSES_SCENE(field, value, status)                                                        \
    REFUSES(hscm_scene, scene, field, value, locate_with(&line, &counting, &changed), status)
#define REFUSES_SETUP(field, value, status)                                                        \
    REFUSES(hscm_tracker_setup, setup, field, value,                                               \
            hscm_tracker_init(&tracker, &changed, memory, sizeof memory), status)

static void check_locate(void) {
    const size_t size = HSCM_LOCATE_SIZE(ANTENNAS, CHAINS, BEAMS, CAPACITY);
    const float zeros[3 * ANTENNAS] = {0};
    const float not_finite[2 * ANTENNAS * BEAMS] = {NAN};
    const uint32_t gap[BEAMS] = {9, 0, 9};
    hscm_path paths[CAPACITY] = {{.angle = 77}};
    hscm_scene scene = {.paths = paths, .capacity = CAPACITY, .count = 77};
    CHECK(hscm_locate_size(NULL, 1) == 0 && hscm_locate_size(&line, ANTENNAS) == 0);
    CHECK(hscm_locate_size(&line, CAPACITY) == size);
    CHECK(hscm_locate_size(&(hscm_array){.plan = line.plan, .network = zeros}, CAPACITY) ==
          size + HSCM_NETWORK_SIZE(ANTENNAS, CHAINS, BEAMS));
    for (int null = 0; null < 6; null++) {
        CHECK(hscm_locate(null == 0 ? NULL : &line, null == 1 ? NULL : broadside,
                          null == 2 ? NULL : counts, null == 3 ? NULL : &counting,
                          null == 4 ? NULL : &scene, null == 5 ? NULL : memory,
                          size) == HSCM_ERROR_NULL);
    }
    CHECK(hscm_locate(&line, broadside, counts, &counting, &scene, memory, size - 1) ==
          HSCM_ERROR_MEMORY);
    CHECK(hscm_locate(&line, broadside, counts, &counting, &scene, (char *)memory + 4, size) ==
          HSCM_ERROR_ALIGNMENT);
    CHECK(hscm_locate(&line, broadside, gap, &counting, &scene, memory, size) ==
          HSCM_ERROR_EMPTY_BEAM);
    CHECK(hscm_locate(&line, zeros, counts, &counting, &scene, memory, size) ==
          HSCM_ERROR_NO_POWER);
    CHECK(hscm_locate(&line, not_finite, counts, &counting, &scene, memory, size) ==
          HSCM_ERROR_NOT_FINITE);
    REFUSES_SCENE(paths, NULL, HSCM_ERROR_NULL);
    REFUSES_SCENE(capacity, ANTENNAS, HSCM_ERROR_SOURCES);
    REFUSES_SEARCH(paths, CAPACITY + 1, HSCM_ERROR_SOURCES);
    REFUSES_SEARCH(options, 1U << 31, HSCM_ERROR_OPTION);
    REFUSES_SEARCH(start, &(hscm_scene){.count = 1}, HSCM_ERROR_NULL);
    REFUSES_ARRAY(plan.chains, 0, HSCM_ERROR_SIZE);
    REFUSES_ARRAY(plan.antennas, 3, HSCM_ERROR_NOT_DIVISIBLE);
    REFUSES_ARRAY(spacing, NAN, HSCM_ERROR_SPACING);
    REFUSES_ARRAY(panel.antennas.rows, 3, HSCM_ERROR_ARRAY);
    REFUSES_ARRAY(positions, zeros, HSCM_ERROR_ARRAY);
    REFUSES_ARRAY(weights, not_finite, HSCM_ERROR_WEIGHTS);
    REFUSES_ARRAY(gains, not_finite, HSCM_ERROR_WEIGHTS);
    REFUSES_ARRAY(azimuths.low, 10, HSCM_ERROR_SECTOR);
    REFUSES_ARRAY(bandwidth, -1, HSCM_ERROR_OPTION);
    CHECK(scene.count == 77 && paths[0].angle == 77);

    scene.capacity = 0;
    CHECK(locate_with(&line, &counting, &scene) == HSCM_OK);
    CHECK(scene.count == 0 && scene.flags & HSCM_FULL && paths[0].angle == 77);

    scene.capacity = CAPACITY;
    for (size_t offset = 0; offset < 32; offset += 8) { /* a vector needs more than 8 bytes */
        char *work = allocate(offset + size);
        CHECK(!hscm_locate(&line, broadside, counts, &counting, &scene, work + offset, size));
        CHECK(scene.count == 1 && fabs(paths[0].angle) < 0.01 && fabs(paths[0].power - 1) < 0.01);
        free(work);
    }
}

static void check_tracker_setup(void) {
    const hscm_tracker_setup setup = {.array = &line, .capacity = CAPACITY};
    const size_t size = HSCM_TRACKER_SIZE(HSCM_Q15, ANTENNAS, CHAINS, BEAMS, CAPACITY);
    const hscm_array unspaced = {.plan = line.plan};
    const uint16_t twice[CHAINS] = {1, 1};
    hscm_tracker tracker;
    hscm_tracks found;
    CHECK(hscm_tracker_size(NULL) == 0 && hscm_tracker_size(&(hscm_tracker_setup){0}) == 0);
    CHECK(hscm_tracker_init(NULL, &setup, memory, size) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_init(&tracker, &setup, NULL, size) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_init(&tracker, &setup, memory, size - 1) == HSCM_ERROR_MEMORY);
    CHECK(hscm_tracker_init(&tracker, &setup, (char *)memory + 4, size) == HSCM_ERROR_ALIGNMENT);
    REFUSES_SETUP(array, NULL, HSCM_ERROR_NULL);
    REFUSES_SETUP(array, &unspaced, HSCM_ERROR_SPACING);
    REFUSES_SETUP(capacity, 0, HSCM_ERROR_SOURCES);
    REFUSES_SETUP(capacity, ANTENNAS, HSCM_ERROR_SOURCES);
    REFUSES_SETUP(arithmetic, (hscm_arithmetic)3, HSCM_ERROR_ARITHMETIC);
    REFUSES_SETUP(options, 1U << 31, HSCM_ERROR_OPTION);
    REFUSES_SETUP(format.bits, 17, HSCM_ERROR_FORMAT);
    REFUSES_SETUP(chain_order, twice, HSCM_ERROR_CHAIN_ORDER);

    /* A tracker whose init failed refuses every call, whatever it held before. */
    memset(&tracker, 0xff, sizeof tracker);
    CHECK(hscm_tracker_init(&tracker, NULL, memory, size) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_feed(&tracker, 0, memory, 1) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update(&tracker, &found) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update_means(&tracker, broadside, counts, 1, &found) == HSCM_ERROR_NULL);
}

static void check_tracker_calls(void) {
    const hscm_tracker_setup setup = {.array = &line, .capacity = CAPACITY};
    const int16_t silence[BLOCK][CHAINS][2] = {{{0}}};
    hscm_tracker tracker;
    hscm_tracks found = {.count = 77};
    CHECK(!hscm_tracker_init(&tracker, &setup, memory, sizeof memory));
    CHECK(hscm_tracker_feed(NULL, 0, silence, BLOCK) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_feed(&tracker, 0, NULL, BLOCK) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_feed(&tracker, BEAMS, silence, BLOCK) == HSCM_ERROR_BEAM_INDEX);
    CHECK(hscm_tracker_feed(&tracker, 0, (const char *)silence + 1, 1) == HSCM_ERROR_ALIGNMENT);
    CHECK(hscm_tracker_update(NULL, &found) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update(&tracker, NULL) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update(&tracker, &found) == HSCM_ERROR_NO_SWEEP);
    CHECK(hscm_tracker_update_means(&tracker, NULL, counts, 1, &found) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update_means(&tracker, broadside, NULL, 1, &found) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update_means(&tracker, broadside, counts, 1, NULL) == HSCM_ERROR_NULL);
    CHECK(hscm_tracker_update_means(&tracker, broadside, counts, 0, &found) == HSCM_ERROR_SIZE);
    CHECK(found.count == 77 && tracker.next_beam == 0);

    /* A sweep that cannot be fitted leaves the tracks alone. */
    for (int sweep = 0; sweep < 5; sweep++) {
        CHECK(!hscm_tracker_update_means(&tracker, broadside, counts, 1, &found));
    }
    for (uint32_t beam = 0; beam < BEAMS; beam++) {
        CHECK(!hscm_tracker_feed(&tracker, beam, silence, BLOCK));
    }
    CHECK(hscm_tracker_update(&tracker, &found) == HSCM_ERROR_NO_POWER);
    CHECK(found.count == 1 && found.tracks[0].id == 0 && fabs(found.tracks[0].path.angle) < 0.01);
}

/* Init lays out all that the tracker uses, and runs a search in it. */
static void check_tracker_sizes(void) {
    for (uint32_t shape = 0; shape < 60; shape++) {
        const uint32_t chains = shape % 20 == 19 ? 33 : 1 + shape % 7;
        const hscm_plan plan = {chains * (2 + shape % 3), chains, 1 + shape % 11};
        const hscm_array array = {.plan = plan, .spacing = 0.5};
        const hscm_tracker_setup setup = {.array = &array,
                                          .capacity = 1 + shape % (plan.antennas - 1),
                                          .arithmetic = shape % 2 ? HSCM_Q15 : HSCM_F32};
        const size_t size =
            HSCM_TRACKER_SIZE(setup.arithmetic, plan.antennas, chains, plan.beams, setup.capacity);
        void *exact = allocate(size);
        hscm_tracker tracker;
        CHECK(hscm_tracker_size(&setup) == size);
        CHECK(!hscm_tracker_init(&tracker, &setup, exact, size));
        free(exact);
    }
}

int main(void) {
    check_locate();
    check_tracker_setup();
    check_tracker_calls();
    check_tracker_sizes();
    return 0;
}
