/* Every name that this release added to the headers, used as a program may use it. A field that is
 * added anywhere but at the end of its struct breaks the positional initialisers below. */
#include <stddef.h>

#include "hscm/locate.h"
#include "hscm/reconstruct.h"
#include "hscm/stream.h"
#include "hscm/tracker.h"

#define HOLDS(name, condition) typedef char name[(condition) ? 1 : -1]

HOLDS(statuses, HSCM_ERROR_FORMAT == 21 && HSCM_ERROR_ARRAY == 22 && HSCM_ERROR_SECTOR == 23 &&
                    HSCM_ERROR_DEPENDENT == 24 && HSCM_ERROR_CHAIN_ORDER == 25 &&
                    HSCM_ERROR_NO_SWEEP == 26);
HOLDS(flags, HSCM_OUT_OF_BUDGET == 64 && HSCM_ALIASED == 128 && HSCM_OUTSIDE == 256 &&
                 HSCM_CHAIN_PHASES == 512 && HSCM_OVERRUN == 1024 && HSCM_FAINT_SOURCE == 2048 &&
                 HSCM_MARGINAL == 4096);
HOLDS(effects, HSCM_ECHOES == 1 && HSCM_SPREAD == 2 && HSCM_NEAR_FIELD == 4 && HSCM_UNSTEADY == 8 &&
                   HSCM_UNEQUAL_CHAINS == 16 && HSCM_UNEQUAL_ANTENNAS == 32);
HOLDS(options, HSCM_FAINT_ECHOES == 1 && HSCM_PLAIN == 2);
HOLDS(formats, HSCM_INTERLEAVED == 0 && HSCM_PLANAR == 1 && HSCM_POINTERS == 2 &&
                   HSCM_SPLIT_IQ == 1 && HSCM_Q_FIRST == 2 && HSCM_LITTLE_ENDIAN == 4 &&
                   HSCM_BIG_ENDIAN == 8 && HSCM_OFFSET_BINARY == 16 && HSCM_REMOVE_DC == 32);
HOLDS(counts, HSCM_PANEL_LAGS(4, 6) == 39 && (HSCM_REAL_BITS == 32 || HSCM_REAL_BITS == 64));

/* The size macros are constant expressions. */
static HSCM_MEMORY(stream_memory, HSCM_STREAM_SIZE(HSCM_Q15, 4, 9));
static HSCM_MEMORY(panel_memory, HSCM_PANEL_RECONSTRUCT_SIZE(4, 3, 3));
static HSCM_MEMORY(locate_memory, HSCM_LOCATE_SIZE(5, 2, 6, 3) + HSCM_NETWORK_SIZE(5, 2, 6));
static HSCM_MEMORY(tracker_memory, HSCM_TRACKER_SIZE(HSCM_F32, 16, 4, 9, 3));

/* Each function by its exact type. */
size_t (*stream_size)(hscm_arithmetic, uint32_t, uint32_t) = hscm_stream_size;
hscm_status (*stream_init)(hscm_stream *, hscm_arithmetic, uint32_t, uint32_t, const hscm_format *,
                           void *, size_t) = hscm_stream_init;
hscm_status (*stream_set_format)(hscm_stream *, const hscm_format *) = hscm_stream_set_format;
hscm_status (*stream_reset)(hscm_stream *) = hscm_stream_reset;
hscm_status (*stream_add[])(hscm_stream *, uint32_t, const void *, size_t,
                            size_t) = {hscm_stream_add_q15, hscm_stream_add_f32};
hscm_status (*stream_means_q15)(const hscm_stream *, int32_t *, int32_t *) = hscm_stream_means_q15;
hscm_status (*stream_means_f32)(const hscm_stream *, float *) = hscm_stream_means_f32;
size_t (*panel_size)(const hscm_panel *) = hscm_panel_reconstruct_size;
hscm_status (*panel_q15[])(const hscm_panel *, const int32_t *, int32_t *, int32_t *, void *,
                           size_t) = {hscm_panel_diagonal_q15, hscm_panel_toeplitz_q15};
hscm_status (*panel_f32[])(const hscm_panel *, const float *, float *, void *,
                           size_t) = {hscm_panel_diagonal_f32, hscm_panel_toeplitz_f32};
hscm_status (*eigenvectors)(const hscm_covariance *, uint32_t, hscm_eigenpairs *, void *,
                            size_t) = hscm_eigenvectors;
size_t (*locate_size)(const hscm_array *, uint32_t) = hscm_locate_size;
hscm_status (*locate)(const hscm_array *, const float *, const uint32_t *, const hscm_search *,
                      hscm_scene *, void *, size_t) = hscm_locate;
size_t (*tracker_size)(const hscm_tracker_setup *) = hscm_tracker_size;
hscm_status (*tracker_init)(hscm_tracker *, const hscm_tracker_setup *, void *,
                            size_t) = hscm_tracker_init;
hscm_status (*tracker_feed)(hscm_tracker *, uint32_t, const void *, size_t) = hscm_tracker_feed;
hscm_status (*tracker_update)(hscm_tracker *, hscm_tracks *) = hscm_tracker_update;
hscm_status (*tracker_update_means)(hscm_tracker *, const float *, const uint32_t *, uint32_t,
                                    hscm_tracks *) = hscm_tracker_update_means;

static const float table[6 * 2 * 5 * 2] = {0};
static const uint16_t order[4] = {0};

static int array_keeps_its_fields(void) {
    const hscm_shape shape = {2, 3};
    const hscm_range range = {-1.5, 2.5};
    const hscm_array a = {{1, 2, 3}, {{4, 5}, {6, 7}, {8, 9}}, 0.25,      0.75,
                          table,     table + 1,                table + 2, table + 3,
                          {10, 11},  {12, 13},                 0.125};
    return shape.rows == 2 && shape.columns == 3 && range.low == -1.5 && range.high == 2.5 &&
           a.plan.beams == 3 && a.panel.antennas.rows == 4 && a.panel.subarray.rows == 6 &&
           a.panel.beams.rows == 8 && a.spacing == 0.25 && a.row_spacing == 0.75 &&
           a.positions == table && a.weights == table + 1 && a.network == table + 2 &&
           a.gains == table + 3 && a.azimuths.low == 10 && a.elevations.low == 12 &&
           a.bandwidth == 0.125;
}

static int results_keep_their_fields(void) {
    double numbers[2] = {0};
    hscm_path p = {1, 2, 3, 4, 5, 6, 7, 8};
    const hscm_scene s = {&p, 1, 2, 3, 4, 5, 6.5, 7.5};
    const hscm_search search = {1, 2, 3, &s};
    const hscm_eigenpairs e = {numbers, numbers + 1, 1, 2, 3.5};
    return p.angle == 1 && p.elevation == 2 && p.std == 3 && p.elevation_std == 4 && p.power == 5 &&
           p.spread == 6 && p.distance == 7 && p.signal == 8 && s.paths == &p && s.capacity == 1 &&
           s.count == 2 && s.flags == 3 && s.effects == 4 && s.work == 5 && s.noise == 6.5 &&
           s.misfit == 7.5 && search.paths == 1 && search.options == 2 && search.budget == 3 &&
           search.start == &s && e.vectors == numbers && e.values == numbers + 1 && e.count == 1 &&
           e.flags == 2 && e.noise == 3.5;
}

static int tracker_keeps_its_fields(void) {
    static hscm_array array;
    static hscm_stream stream;
    static hscm_tracker tracker;
    const hscm_sample_layout layout = HSCM_POINTERS;
    const hscm_tracker_setup s = {&array, 1, 2, 3, 4, 5, HSCM_F32, {layout, 6, 7, 8, 9}, order, 10};
    const hscm_track t = {{1, 2, 3, 4, 5, 6, 7, 8}, 1.5, 2.5, 3, 4};
    const hscm_tracks all = {&t, 1, 2, 3, 4, 5, 6.5, 7.5};
    return s.array == &array && s.capacity == 1 && s.snapshots == 2 && s.settle == 3 &&
           s.budget == 4 && s.options == 5 && s.arithmetic == HSCM_F32 && s.format.layout == 2 &&
           s.format.flags == 6 && s.format.bits == 7 && s.format.shift == 8 &&
           s.format.stride == 9 && s.chain_order == order && s.conjugate == 10 &&
           t.path.signal == 8 && t.rate == 1.5 && t.elevation_rate == 2.5 && t.id == 3 &&
           t.missed == 4 && all.tracks == &t && all.count == 1 && all.sweep == 2 &&
           all.flags == 3 && all.effects == 4 && all.work == 5 && all.noise == 6.5 &&
           all.misfit == 7.5 && tracker.next_beam == 0 && !stream.correlator.snapshots &&
           !stream.format.flags && !stream.totals && !stream.buffer;
}

static int macros_give_the_memory_that_the_functions_ask_for(void) {
    static const float places[5][3] = {{0, 0, 0}, {0, .5, 0}, {.5, 1, 0}, {0, 1.5, 0}, {1, 2, 0}};
    const hscm_panel panel = {{4, 4}, {2, 2}, {3, 3}};
    const hscm_array grid = {.plan = {16, 4, 9}, .panel = panel, .spacing = .5, .row_spacing = .5};
    const hscm_array any = {.plan = {5, 2, 6}, .positions = places[0], .network = table};
    const hscm_tracker_setup setup = {
        .array = &grid, .capacity = 3, .snapshots = 9, .arithmetic = HSCM_F32};
    const size_t asked[] = {stream_size(HSCM_Q15, 4, 9), panel_size(&panel), locate_size(&any, 3),
                            tracker_size(&setup), locate_size(&grid, 3)};
    const size_t given[] = {sizeof stream_memory, sizeof panel_memory, sizeof locate_memory,
                            sizeof tracker_memory, HSCM_LOCATE_SIZE(16, 4, 9, 3)};
    for (size_t i = 0; i < sizeof asked / sizeof *asked; i++) {
        if (asked[i] == 0 || asked[i] > given[i]) {
            return 0;
        }
    }
    return 1;
}

int main(void) {
    return !(array_keeps_its_fields() && results_keep_their_fields() &&
             tracker_keeps_its_fields() && macros_give_the_memory_that_the_functions_ask_for());
}
