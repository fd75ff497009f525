/* Maximum likelihood for any array behind any network, in any scene.
 *
 * x points forward, y along a row and z up. A path at azimuth a and elevation e reaches the antenna
 * at p, in wavelengths, with exp(+j 2 pi p . (cos e cos a, cos e sin a, sin e)). A line lies along
 * y. A path is a direction, and a signal is what one transmitter sends, over one path or several.
 */
#ifndef HSCM_LOCATE_H
#define HSCM_LOCATE_H

#include "hscm/directions.h"

#ifdef __cplusplus
extern "C" {
#endif

/* In degrees. Azimuths may run past 180, as from 120 to 240. */
typedef struct {
    double low;
    double high;
} hscm_range;

/* The antennas and the analog network behind them. Name the fields that you set, and leave the
 * others zero:
 *
 *   a line     plan, spacing
 *   a panel    plan, spacing, row_spacing, panel
 *   any other  plan, positions, network; the chains need not divide the antennas
 *
 * A chain puts out the sum of conj(weight) * gain * signal over its antennas.
 *
 * With two polarisations, each place has two ports. The plan then counts the antennas and chains of
 * both, and every table holds one port's and then the other's. `panel` and `positions` describe the
 * places, and a chain's row of `network` covers only its own port's antennas. */
typedef struct {
    hscm_plan plan;
    hscm_panel panel;       /* panel.beams matters only without a table */
    double spacing;         /* along a row, in wavelengths */
    double row_spacing;     /* from one row to the next */
    const float *positions; /* [antennas][3], in wavelengths */
    const float *weights;   /* complex [beams][chains][subarray], or NULL for the standard sweep */
    const float *network;   /* complex [beams][chains][antennas], in place of `weights` */
    const float *gains;     /* complex [antennas], from calibration, or NULL for none */
    hscm_range azimuths;    /* the sector, where sources may lie; {0, 0} for the array's own */
    hscm_range elevations;  /* likewise */
    double bandwidth;       /* the signals' bandwidth over the carrier, at most */
    uint32_t polarizations; /* the ports at each place: 2, or else 0 or 1 for one */
} hscm_array;

/* Angles are in degrees. An array that measures no elevation gives the one that it assumes, by
 * default 0, with an error of 0. */
typedef struct {
    double angle; /* the azimuth; for a line, the angle from broadside */
    double elevation;
    double std; /* the standard errors of those two */
    double elevation_std;
    double power;    /* at one antenna */
    double spread;   /* rms; 0 for a point */
    double distance; /* from the array's centre, in wavelengths; infinite in the far field */
    uint32_t signal; /* paths of one signal share this label, which counts from 0 */

    /* With two polarisations, the first port has power * (1 + this) and the second
     * power * (1 - this). With one it is 0. */
    float port_balance;
} hscm_path;

/* Further bits of the flags of directions.h. Each means that an angle may be wrong or missing. */
#define HSCM_OUT_OF_BUDGET 64u  /* the budget ran out; this is the best result so far */
#define HSCM_ALIASED 128u       /* the geometry gives a path a twin in the sector */
#define HSCM_OUTSIDE 256u       /* a source outside the sector was found, and is not listed */
#define HSCM_CHAIN_PHASES 512u  /* the chains differ in phase from what `gains` states */
#define HSCM_FAINT_SOURCE 2048u /* one is left out, because array errors could have made it */
#define HSCM_MARGINAL 4096u     /* a source is so faint that it may be a peak of the noise */

/* Bits of hscm_scene.effects: what the fit needed besides steady points. None is a warning. */
#define HSCM_ECHOES 1u
#define HSCM_SPREAD 2u
#define HSCM_NEAR_FIELD 4u
#define HSCM_UNSTEADY 8u          /* powers change from beam to beam */
#define HSCM_UNEQUAL_CHAINS 16u   /* in gain or in noise */
#define HSCM_UNEQUAL_ANTENNAS 32u /* in gain; tried on arrays of up to 8 */

/* The caller sets `paths` and `capacity`. After an error the rest stays as it was. */
typedef struct {
    hscm_path *paths; /* by ascending angle */
    uint32_t capacity;
    uint32_t count;
    uint32_t flags;
    uint32_t effects;
    uint32_t work; /* what the call spent, in the unit of hscm_search.budget */
    double noise;  /* power at one antenna */
    double misfit; /* near 1 where the model explains the sweep */
} hscm_scene;

/* Bits of hscm_search.options. */
#define HSCM_FAINT_ECHOES 1u /* also list coherent paths faint enough to be array errors */
#define HSCM_PLAIN 2u        /* look only for steady, uncorrelated points in the far field */

/* Not public: an option that adds this bit to the effects if most of the signals' power is
 * unsteady, or the array's errors are large. Several mistakes in a plan look so. */
#define HSCM_DISGUISE_ 0x8000u

/* Nor this: the array is taken to be perfect, so that a wrong plan shows as misfit. */
#define HSCM_NO_DOUBT_ 0x4000u

typedef struct {
    uint32_t paths;          /* how many to find, or HSCM_COUNT_SOURCES */
    uint32_t options;        /* bits, or 0 */
    uint32_t budget;         /* in thousands of multiply-adds; 0 for no limit */
    const hscm_scene *start; /* NULL, or an earlier result, which may be the one to be written */
} hscm_search;

/* Work memory for a line or a panel. With a `network`, add HSCM_NETWORK_SIZE. */
#define HSCM_LOCATE_SIZE(antennas, chains, beams, capacity)                                        \
    HSCM_SEARCH_SIZE_(antennas, chains, beams, HSCM_ROOM_(capacity),                               \
                      HSCM_COLUMNS_(chains, capacity), 2)
#define HSCM_NETWORK_SIZE(antennas, chains, beams)                                                 \
    (HSCM_LANE_BYTES_ *                                                                            \
     (2 * (size_t)(antennas) * ((chains) + 1) + HSCM_BATCHES_(beams) * HSCM_PAIRS_(chains)))

size_t hscm_locate_size(const hscm_array *array, uint32_t capacity);

/* Fits paths, powers and noise to the packed means. `snapshots` has a count for each beam. The
 * capacity must be below the number of antennas. */
hscm_status hscm_locate(const hscm_array *array, const float *means, const uint32_t *snapshots,
                        const hscm_search *search, hscm_scene *scene, void *work, size_t size);

/* The covariance of the antennas in the scene that hscm_locate() has just fitted in `work`, as a
 * perfect array would have it: the noise, and every path with its width, curvature and coherence,
 * listed or not. It is complex [antennas][antennas], and 0 between two ports. The array's tables
 * must still be there. Returns HSCM_ERROR_NO_SWEEP if `work` holds no fit. */
hscm_status hscm_scene_covariance(void *work, float *matrix);

#ifdef __cplusplus
}
#endif
#endif
