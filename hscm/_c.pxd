# The declarations of csrc/include/hscm that the binding uses.
from libc.stdint cimport int32_t, uint32_t


cdef extern from "hscm/hscm.h" nogil:
    const char *HSCM_VERSION
    const uint32_t HSCM_MAX_ANTENNAS, HSCM_MAX_BEAMS, HSCM_MAX_VALUES, HSCM_MAX_SNAPSHOTS
    const uint32_t HSCM_COUNT_SOURCES
    const uint32_t HSCM_UNRESOLVED, HSCM_POOR_FIT, HSCM_NOT_CONVERGED, HSCM_FULL, HSCM_DEAD_CHAIN
    const uint32_t HSCM_AMBIGUOUS

    const uint32_t HSCM_SPLIT_IQ, HSCM_Q_FIRST, HSCM_LITTLE_ENDIAN, HSCM_BIG_ENDIAN
    const uint32_t HSCM_OFFSET_BINARY, HSCM_REMOVE_DC, HSCM_INTERLEAVED, HSCM_PLANAR, HSCM_POINTERS

    ctypedef enum hscm_status:
        HSCM_OK
    ctypedef enum hscm_arithmetic:
        HSCM_Q15
        HSCM_F32
    ctypedef enum hscm_method:
        HSCM_MUSIC
        HSCM_ROOT_MUSIC
        HSCM_ESPRIT
    ctypedef enum hscm_layout:
        HSCM_LAGS_F32
        HSCM_MATRIX_F32
        HSCM_MATRIX_F64

    ctypedef struct hscm_plan:
        uint32_t antennas, chains, beams
    ctypedef struct hscm_shape:
        uint32_t rows, columns
    ctypedef struct hscm_panel:
        hscm_shape antennas, subarray, beams
    ctypedef struct hscm_correlator:
        void *sums
        uint32_t *snapshots
        uint32_t chains, beams, arithmetic, backend
    ctypedef struct hscm_format:
        uint32_t layout, flags, bits, shift
        size_t stride
    ctypedef struct hscm_stream:
        hscm_correlator correlator
        hscm_format format
        void *totals
    ctypedef struct hscm_operator:
        const float *table
        uint32_t unknowns, blocks
    ctypedef struct hscm_source:
        double angle, power, std
    ctypedef struct hscm_result:
        hscm_source *sources
        uint32_t capacity, count, flags
        double noise, misfit
    ctypedef struct hscm_eigenpairs:
        double *vectors
        double *values
        uint32_t count, flags
        double noise
    ctypedef struct hscm_covariance:
        const void *values
        hscm_layout layout
        uint32_t antennas
        double spacing

    const char *hscm_status_text(hscm_status)
    const char *hscm_backend_name(uint32_t)

    hscm_status hscm_select_backend(hscm_correlator *, const char *)
    size_t hscm_stream_size(hscm_arithmetic, uint32_t, uint32_t)
    hscm_status hscm_stream_init(
        hscm_stream *, hscm_arithmetic, uint32_t, uint32_t, const hscm_format *, void *, size_t)
    hscm_status hscm_stream_set_format(hscm_stream *, const hscm_format *)
    hscm_status hscm_stream_reset(hscm_stream *)
    hscm_status hscm_stream_add_q15(hscm_stream *, uint32_t, const void *, size_t, size_t)
    hscm_status hscm_stream_add_f32(hscm_stream *, uint32_t, const void *, size_t, size_t)
    hscm_status hscm_stream_means_q15(const hscm_stream *, int32_t *, int32_t *)
    hscm_status hscm_stream_means_f32(const hscm_stream *, float *)
    hscm_status hscm_to_float(const int32_t *, int32_t, size_t, float *)

    size_t hscm_reconstruct_size(const hscm_plan *)
    hscm_status hscm_diagonal_q15(
        const hscm_plan *, const int32_t *, int32_t *, int32_t *, void *, size_t)
    hscm_status hscm_toeplitz_q15(
        const hscm_plan *, const int32_t *, int32_t *, int32_t *, void *, size_t)
    hscm_status hscm_diagonal_f32(const hscm_plan *, const float *, float *, void *, size_t)
    hscm_status hscm_toeplitz_f32(const hscm_plan *, const float *, float *, void *, size_t)
    size_t HSCM_PANEL_LAGS(uint32_t, uint32_t)
    size_t hscm_panel_reconstruct_size(const hscm_panel *)
    hscm_status hscm_panel_diagonal_q15(
        const hscm_panel *, const int32_t *, int32_t *, int32_t *, void *, size_t)
    hscm_status hscm_panel_toeplitz_q15(
        const hscm_panel *, const int32_t *, int32_t *, int32_t *, void *, size_t)
    hscm_status hscm_panel_diagonal_f32(const hscm_panel *, const float *, float *, void *, size_t)
    hscm_status hscm_panel_toeplitz_f32(const hscm_panel *, const float *, float *, void *, size_t)
    hscm_status hscm_apply_operator_f32(
        const hscm_plan *, const hscm_operator *, const float *, float *)

    size_t hscm_subspace_size(hscm_layout, uint32_t, uint32_t)
    hscm_status hscm_subspace(
        hscm_method, const hscm_covariance *, uint32_t, hscm_result *, void *, size_t)
    hscm_status hscm_eigenvectors(
        const hscm_covariance *, uint32_t, hscm_eigenpairs *, void *, size_t)
    hscm_status hscm_music_spectrum(
        const hscm_covariance *, uint32_t, const double *, size_t, double *, void *, size_t)

    const uint32_t HSCM_OUT_OF_BUDGET, HSCM_ALIASED, HSCM_OUTSIDE, HSCM_CHAIN_PHASES
    const uint32_t HSCM_FAINT_SOURCE, HSCM_MARGINAL, HSCM_UNEQUAL_ANTENNAS
    const uint32_t HSCM_ECHOES, HSCM_SPREAD, HSCM_NEAR_FIELD, HSCM_UNSTEADY, HSCM_UNEQUAL_CHAINS
    const uint32_t HSCM_FAINT_ECHOES, HSCM_PLAIN, HSCM_DISGUISE_, HSCM_NO_DOUBT_
    ctypedef struct hscm_range:
        double low, high
    ctypedef struct hscm_array:
        hscm_plan plan
        hscm_panel panel
        double spacing, row_spacing
        const float *positions
        const float *weights
        const float *network
        const float *gains
        hscm_range azimuths, elevations
        double bandwidth
        uint32_t polarizations
    ctypedef struct hscm_path:
        double angle, elevation, std, elevation_std, power, spread, distance
        uint32_t signal
        float port_balance
    ctypedef struct hscm_scene:
        hscm_path *paths
        uint32_t capacity, count, flags, effects, work
        double noise, misfit
    ctypedef struct hscm_search:
        uint32_t paths, options, budget
        const hscm_scene *start
    size_t hscm_locate_size(const hscm_array *, uint32_t)
    hscm_status hscm_locate(
        const hscm_array *, const float *, const uint32_t *, const hscm_search *, hscm_scene *,
        void *, size_t)

    hscm_status hscm_scene_covariance(void *, float *)

    ctypedef struct hscm_known_source:
        double angle, elevation
    ctypedef struct hscm_tracker_setup:
        const hscm_array *array
        uint32_t capacity, budget, options, learn, beams
        const hscm_known_source *known
    ctypedef struct hscm_track:
        hscm_path path
        double rate, elevation_rate
        uint32_t id, missed
    ctypedef struct hscm_tracks:
        const hscm_track *tracks
        uint32_t count, sweep, flags, effects, work
        double noise, misfit
    ctypedef struct hscm_tracker:
        uint32_t next_beam
    hscm_status hscm_tracker_gains(const hscm_tracker *, float *, double *)
    size_t hscm_tracker_size(const hscm_tracker_setup *)
    hscm_status hscm_tracker_init(hscm_tracker *, const hscm_tracker_setup *, void *, size_t)
    uint32_t hscm_tracker_least_budget(const hscm_tracker *)
    uint32_t hscm_tracker_next_beams(const hscm_tracker *, uint32_t *)
    hscm_status hscm_tracker_update_beams(
        hscm_tracker *, const uint32_t *, uint32_t, const float *, const uint32_t *, uint32_t,
        hscm_tracks *)
