/* What steer.h promises about memory and errors. Run under the sanitizers. */
#include <math.h>

#include "support.h"

enum { ANTENNAS = 8, CHAINS = 2, BEAMS = 7, PATHS = 3 };

static const hscm_array line = {.plan = {ANTENNAS, CHAINS, BEAMS}, .spacing = 0.5};
static hscm_path paths[PATHS] = {{.angle = 0, .power = 1, .signal = 7},
                                 {.angle = 30, .power = 9, .signal = 2},
                                 {.angle = -50, .power = 1, .signal = 2}};
static const hscm_scene scene = {.paths = paths, .count = PATHS, .noise = 1};
static const uint32_t first[CHAINS + 1] = {0, 1, 2};
static const hscm_service usual = {.array = &line, .scene = &scene, .serve = first, .users = 1};

static HSCM_MEMORY(work, HSCM_STEER_SIZE(ANTENNAS, CHAINS, ANTENNAS, PATHS));
static float weights[2 * ANTENNAS];
static float combiner[2 * CHAINS * CHAINS];
static float sinr_db[CHAINS];
static uint16_t phases[ANTENNAS];
static hscm_beam beam = {weights, phases, combiner, sinr_db, 0, 0};

#define SERVICE_GIVES(field, value, status)                                                        \
    do {                                                                                           \
        hscm_service changed = usual;                                                              \
        changed.field = (value);                                                                   \
        CHECK(hscm_steer(&changed, &beam, work, sizeof work) == (status));                         \
    } while (0)

static void check_errors(void) {
    const float broken[2 * ANTENNAS] = {NAN};
    const float switched[2 * ANTENNAS * BEAMS] = {1};
    const hscm_array selecting = {.plan = line.plan, .spacing = 0.5, .weights = switched};
    const hscm_service twice = {.array = &line, .scene = &scene, .serve = first + 1, .users = 2};
    const hscm_scene noisy = {.paths = paths, .count = PATHS, .noise = NAN};
    const size_t size = hscm_steer_size(&line, PATHS);
    CHECK(size == HSCM_STEER_SIZE(ANTENNAS, CHAINS, ANTENNAS, PATHS) && !hscm_steer_size(NULL, 1));
    CHECK(hscm_steer(NULL, &beam, work, size) == HSCM_ERROR_NULL);
    CHECK(hscm_steer(&usual, &(hscm_beam){0}, work, size) == HSCM_ERROR_NULL);
    CHECK(hscm_steer(&usual, &beam, work, size - 1) == HSCM_ERROR_MEMORY);
    CHECK(hscm_steer(&twice, &beam, work, size) == HSCM_ERROR_SERVE);
    SERVICE_GIVES(scene, NULL, HSCM_ERROR_NULL);
    SERVICE_GIVES(scene, &noisy, HSCM_ERROR_NOT_FINITE);
    SERVICE_GIVES(tracks, &(hscm_tracks){0}, HSCM_ERROR_OPTION);
    SERVICE_GIVES(users, 0, HSCM_ERROR_SERVE);
    SERVICE_GIVES(users, CHAINS + 1, HSCM_ERROR_SERVE);
    SERVICE_GIVES(serve, &(uint32_t){PATHS}, HSCM_ERROR_SERVE);
    SERVICE_GIVES(phase_bits, 17, HSCM_ERROR_OPTION);
    SERVICE_GIVES(start, broken, HSCM_ERROR_WEIGHTS);
    SERVICE_GIVES(chain_order, ((uint16_t[]){1, 1}), HSCM_ERROR_CHAIN_ORDER);
    SERVICE_GIVES(array, &selecting, HSCM_ERROR_NOT_STEERABLE);
    CHECK(hscm_combine(&usual, switched, 9, &beam, work, size) == HSCM_ERROR_WEIGHTS);
    CHECK(weights[0] == 0 && combiner[0] == 0 && sinr_db[0] == 0 && beam.work == 0);
}

static void check_tracks_and_starts(void) {
    hscm_track tracks[PATHS] = {{.path = paths[0]}, {.path = paths[1]}, {.path = paths[2]}};
    const hscm_tracks tracked = {.tracks = tracks, .count = PATHS, .noise = 1};
    hscm_service service = usual;
    service.start = weights; /* all zeros */
    CHECK(hscm_steer(&service, &beam, work, sizeof work) == HSCM_OK);
    const hscm_beam cold = beam;
    const float sinr = sinr_db[0];
    CHECK(sinr > 8 && sinr < 10 * log10(ANTENNAS) && beam.flags == 0);
    for (size_t i = 0; i < ANTENNAS; i++) {
        const double turn = phases[i] * 6.283185307 / 65536;
        CHECK(hypot(weights[2 * i] - cos(turn), weights[2 * i + 1] - sin(turn)) < 1e-4);
    }
    CHECK(hscm_steer(&service, &beam, work, sizeof work) == HSCM_OK && beam.work < cold.work);
    service = (hscm_service){.array = &line, .tracks = &tracked, .serve = first, .users = 1};
    CHECK(hscm_steer(&service, &beam, work, sizeof work) == HSCM_OK);
    CHECK(sinr_db[0] == sinr && beam.work == cold.work);
}

static void check_means(void) {
    const float means[][CHAINS * CHAINS] = {{0}, {1, 0, 2, 1}, {NAN}, {20, 0, 16, 20}};
    const hscm_status statuses[] = {HSCM_ERROR_NO_POWER, HSCM_ERROR_NOT_COVARIANCE,
                                    HSCM_ERROR_NOT_FINITE, HSCM_OK};
    for (size_t i = 0; i < 4; i++) {
        CHECK(hscm_combine(&usual, means[i], 99, &beam, work, sizeof work) == statuses[i]);
    }
    CHECK(hscm_combine(&usual, means[3], 0, &beam, work, sizeof work) == HSCM_ERROR_EMPTY_BEAM);
    CHECK(hscm_combine(&usual, NULL, 99, &beam, work, sizeof work) == HSCM_ERROR_NULL);
}

/* With no budget to climb, so that only the layout takes time. */
static void check_sizes(void) {
    enum { MOST = 40 };
    static hscm_path many[MOST];
    static float table[2 * 3 * MOST * MOST];
    static float positions[3 * 3 * MOST] = {0, 1};
    uint32_t serve[MOST];
    for (uint32_t i = 0; i < MOST; i++) {
        many[i] = (hscm_path){.angle = i, .power = 1, .signal = i};
        serve[i] = i;
    }
    table[0] = 1;
    for (uint32_t shape = 0; shape < 24; shape++) {
        const uint32_t chains = shape == 23 ? 20 : 1 + shape % 5;
        hscm_array array = {.plan = {chains * (2 + shape % 2), chains, 1}, .spacing = 0.5};
        array.network = shape % 3 ? NULL : table;
        array.positions = shape % 3 ? NULL : positions;
        const hscm_scene crowd = {.paths = many, .count = shape % 8 ? chains : MOST, .noise = 1};
        const hscm_service service = {&array, &crowd, NULL, serve, chains, 0, 1, NULL, NULL, 0};
        const size_t size = hscm_steer_size(&array, crowd.count);
        void *exact = allocate(size);
        float *room = allocate(3 * sizeof table);
        hscm_beam out = {room, NULL, room + sizeof table / 4, room + sizeof table / 2, 0, 0};
        CHECK(hscm_steer(&service, &out, exact, size) == HSCM_OK);
        free(room);
        free(exact);
    }
}

int main(void) {
    check_errors();
    check_tracks_and_starts();
    check_means();
    check_sizes();
    return 0;
}
