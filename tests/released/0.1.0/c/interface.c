/* Every name of the released headers, used as a program may use it. It must compile unchanged, with
 * all warnings as errors: a new field in a struct breaks the positional initialisers below. */
#include <stddef.h>

#include "hscm/base.h"
#include "hscm/correlate.h"
#include "hscm/directions.h"
#include "hscm/reconstruct.h"

#define HOLDS(name, condition) typedef char name[(condition) ? 1 : -1]

HOLDS(statuses,
      HSCM_OK == 0 && HSCM_ERROR_NULL == 1 && HSCM_ERROR_SIZE == 2 &&
          HSCM_ERROR_NOT_DIVISIBLE == 3 && HSCM_ERROR_TOO_FEW_BEAMS == 4 &&
          HSCM_ERROR_BEAM_INDEX == 5 && HSCM_ERROR_STRIDE == 6 && HSCM_ERROR_NOT_FINITE == 7 &&
          HSCM_ERROR_EMPTY_BEAM == 8 && HSCM_ERROR_OVERFLOW == 9 && HSCM_ERROR_MEMORY == 10 &&
          HSCM_ERROR_ALIGNMENT == 11 && HSCM_ERROR_ARITHMETIC == 12 && HSCM_ERROR_BACKEND == 13 &&
          HSCM_ERROR_OPTION == 14 && HSCM_ERROR_SOURCES == 15 && HSCM_ERROR_SPACING == 16 &&
          HSCM_ERROR_NO_POWER == 17 && HSCM_ERROR_NOT_COVARIANCE == 18 &&
          HSCM_ERROR_WEIGHTS == 19 && HSCM_ERROR_BUILD == 20);
HOLDS(flags, HSCM_UNRESOLVED == 1 && HSCM_POOR_FIT == 2 && HSCM_NOT_CONVERGED == 4 &&
                 HSCM_FULL == 8 && HSCM_DEAD_CHAIN == 16 && HSCM_AMBIGUOUS == 32);
HOLDS(options, HSCM_Q15 == 1 && HSCM_F32 == 2 && HSCM_MUSIC == 1 && HSCM_ROOT_MUSIC == 2 &&
                   HSCM_ESPRIT == 3 && HSCM_LAGS_F32 == 1 && HSCM_MATRIX_F32 == 2 &&
                   HSCM_MATRIX_F64 == 3 && HSCM_COUNT_SOURCES == 0xffffffffU);
HOLDS(limits, HSCM_MAX_ANTENNAS >= 4096 && HSCM_MAX_BEAMS >= 16384 && HSCM_MAX_VALUES >= 67108864 &&
                  HSCM_MAX_SNAPSHOTS == 4294967295U);
HOLDS(counts, HSCM_MIN_BEAMS(64, 4) == 31 && HSCM_VALUES(4, 31) == 496);

static HSCM_MEMORY(sums, HSCM_CORRELATOR_SIZE(HSCM_F32, 4, 31));
static HSCM_MEMORY(reconstruct, HSCM_RECONSTRUCT_SIZE(4, 31));
static HSCM_MEMORY(subspace, HSCM_SUBSPACE_SIZE(HSCM_MATRIX_F64, 64, 3));
static HSCM_MEMORY(ml, HSCM_ML_SIZE(64, 4, 3));

/* Each function by its exact type. */
const char *(*status_text)(hscm_status) = hscm_status_text;
size_t (*correlator_size)(hscm_arithmetic, uint32_t, uint32_t) = hscm_correlator_size;
hscm_status (*correlator_init)(hscm_correlator *, hscm_arithmetic, uint32_t, uint32_t, void *,
                               size_t) = hscm_correlator_init;
hscm_status (*correlator_reset)(hscm_correlator *) = hscm_correlator_reset;
const char *(*backend_name)(uint32_t) = hscm_backend_name;
hscm_status (*select_backend)(hscm_correlator *, const char *) = hscm_select_backend;
hscm_status (*accumulate_q15)(hscm_correlator *, uint32_t, const int16_t *, size_t, size_t,
                              size_t) = hscm_accumulate_q15;
hscm_status (*accumulate_f32)(hscm_correlator *, uint32_t, const float *, size_t, size_t,
                              size_t) = hscm_accumulate_f32;
hscm_status (*means_q15)(const hscm_correlator *, int32_t *, int32_t *) = hscm_means_q15;
hscm_status (*means_f32)(const hscm_correlator *, float *) = hscm_means_f32;
hscm_status (*to_float)(const int32_t *, int32_t, size_t, float *) = hscm_to_float;
size_t (*reconstruct_size)(const hscm_plan *) = hscm_reconstruct_size;
hscm_status (*transforms_q15[])(const hscm_plan *, const int32_t *, int32_t *, int32_t *, void *,
                                size_t) = {hscm_diagonal_q15, hscm_toeplitz_q15};
hscm_status (*transforms_f32[])(const hscm_plan *, const float *, float *, void *,
                                size_t) = {hscm_diagonal_f32, hscm_toeplitz_f32};
hscm_status (*apply_operator)(const hscm_plan *, const hscm_operator *, const float *,
                              float *) = hscm_apply_operator_f32;
size_t (*subspace_size)(hscm_layout, uint32_t, uint32_t) = hscm_subspace_size;
hscm_status (*find_by_subspace)(hscm_method, const hscm_covariance *, uint32_t, hscm_result *,
                                void *, size_t) = hscm_subspace;
hscm_status (*music_spectrum)(const hscm_covariance *, uint32_t, const double *, size_t, double *,
                              void *, size_t) = hscm_music_spectrum;
size_t (*ml_size)(const hscm_plan *, uint32_t) = hscm_ml_size;
hscm_status (*find_by_ml)(const hscm_receiver *, const float *, const uint32_t *, uint32_t,
                          const hscm_result *, hscm_result *, void *, size_t) = hscm_ml;

static int fields_keep_their_names_and_places(void) {
    static const float table[4] = {0};
    static uint32_t counts[1];
    hscm_source source = {1.5, 2.5, 3.5};
    const hscm_plan plan = {64, 4, 31};
    const hscm_correlator sweep = {sums, counts, ml, 4, 31, HSCM_F32, 7};
    const hscm_operator map = {table, 31, 4};
    const hscm_result result = {&source, 1, 2, 3, 4.5, 5.5};
    const hscm_covariance covariance = {table, HSCM_LAGS_F32, 64, 0.5};
    const hscm_receiver receiver = {{64, 4, 31}, 0.5, table, table + 2};
    return source.angle == 1.5 && source.power == 2.5 && source.std == 3.5 && plan.antennas == 64 &&
           plan.chains == 4 && plan.beams == 31 && sweep.sums == sums &&
           sweep.snapshots == counts && sweep.scratch == ml && sweep.chains == 4 &&
           sweep.beams == 31 && sweep.arithmetic == HSCM_F32 && sweep.backend == 7 &&
           map.table == table && map.unknowns == 31 && map.blocks == 4 &&
           result.sources == &source && result.capacity == 1 && result.count == 2 &&
           result.flags == 3 && result.noise == 4.5 && result.misfit == 5.5 &&
           covariance.values == table && covariance.layout == HSCM_LAGS_F32 &&
           covariance.antennas == 64 && covariance.spacing == 0.5 && receiver.plan.beams == 31 &&
           receiver.spacing == 0.5 && receiver.weights == table && receiver.gains == table + 2;
}

static int macros_give_the_sizes_of_the_functions(void) {
    const hscm_plan plan = {64, 4, 31};
    return sizeof sums == correlator_size(HSCM_F32, 4, 31) &&
           sizeof reconstruct == reconstruct_size(&plan) &&
           HSCM_SUBSPACE_SIZE(HSCM_MATRIX_F64, 64, 3) == subspace_size(HSCM_MATRIX_F64, 64, 3) &&
           HSCM_ML_SIZE(64, 4, 3) == ml_size(&plan, 3) && sizeof subspace > 0;
}

int main(void) {
    const int fine =
        fields_keep_their_names_and_places() && macros_give_the_sizes_of_the_functions();
    return fine && HSCM_VERSION[0] ? 0 : 1;
}
