# The size macros of the C library, as they come out on a Cortex-M4.

cdef extern from *:
    """
    /* A macro expands where it is used, so these stand in for the target within one function. */
    #pragma push_macro("HSCM_REAL_BITS")
    #pragma push_macro("HSCM_LANE_BYTES_")
    #pragma push_macro("HSCM_SCRATCH_")
    #undef HSCM_REAL_BITS
    #undef HSCM_LANE_BYTES_
    #undef HSCM_SCRATCH_
    #define HSCM_REAL_BITS 32
    #define HSCM_LANE_BYTES_ 4
    #define HSCM_SCRATCH_(chains) 0
    #define size_t uint32_t

    typedef struct {
        uint64_t correlator_q15, correlator_f32, reconstruct, panel_reconstruct;
        uint64_t subspace, ml, locate, tracker, network, learn, steer;
    } target_sizes;

    static target_sizes sizes_on_target(uint64_t antennas, uint64_t chains, uint64_t beam_rows,
                                        uint64_t beam_columns, uint64_t sources, uint64_t shifters,
                                        uint64_t ports) {
        const uint64_t beams = beam_rows * beam_columns;
        target_sizes sizes;
        sizes.correlator_q15 = HSCM_CORRELATOR_SIZE(HSCM_Q15, chains, beams);
        sizes.correlator_f32 = HSCM_CORRELATOR_SIZE(HSCM_F32, chains, beams);
        sizes.reconstruct = HSCM_RECONSTRUCT_SIZE(chains, beams);
        sizes.panel_reconstruct = HSCM_PANEL_RECONSTRUCT_SIZE(chains, beam_rows, beam_columns);
        sizes.subspace = HSCM_SUBSPACE_SIZE(HSCM_LAGS_F32, antennas, sources);
        sizes.ml = HSCM_ML_SIZE(antennas, chains, sources);
        sizes.locate = HSCM_LOCATE_SIZE(antennas, chains, beams, sources);
        sizes.tracker = HSCM_TRACKER_SIZE(HSCM_Q15, antennas, chains, beams, sources);
        sizes.network = HSCM_NETWORK_SIZE(antennas, chains, beams);
        /* It holds an hscm_array, whose four pointers take 4 bytes each on the target. */
        sizes.learn = HSCM_LEARN_SIZE(antennas, chains, sources) - 4 * (sizeof(void *) - 4);
        sizes.steer = HSCM_STEER_SIZE(antennas, chains, shifters, ports * sources);
        return sizes;
    }

    #undef size_t
    #pragma pop_macro("HSCM_REAL_BITS")
    #pragma pop_macro("HSCM_LANE_BYTES_")
    #pragma pop_macro("HSCM_SCRATCH_")
    """
    ctypedef struct target_sizes:
        size_t correlator_q15, correlator_f32, reconstruct, panel_reconstruct
        size_t subspace, ml, locate, tracker, network, learn, steer

    target_sizes sizes_on_target(uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t,
                                 uint32_t)


def memory_sizes(uint32_t antennas, uint32_t chains, tuple beams, uint32_t sources,
                 uint32_t shifters, uint32_t ports):
    """The bytes that each stage asks for. `beams` are in (rows, columns)."""
    return sizes_on_target(antennas, chains, beams[0], beams[1], sources, shifters, ports)
