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

/* A range of angles, in degrees. Azimuths may run past 180, as from 120 to 240. */
typedef struct {
    double low;  /* The angle at which the range starts. */
    double high; /* The angle at which the range ends. */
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
    hscm_plan plan;         /* The numbers of antennas, chains and beams. */
    hscm_panel panel;       /* A panel's shape. Its `beams` matter only in the standard sweep. */
    double spacing;         /* The distance between antennas along a row, in wavelengths. */
    double row_spacing;     /* The distance from one row to the next, in wavelengths. */
    const float *positions; /* The antennas' places in wavelengths, [antennas][3]. */
    /* The beams' weights, complex [beams][chains][subarray], or NULL for the standard sweep. */
    const float *weights;
    /* Weights on all antennas in place of `weights`, complex [beams][chains][antennas]. */
    const float *network;
    /* The antennas' gains from a calibration, complex [antennas], or NULL for none. */
    const float *gains;
    /* The azimuths at which sources may lie, or {0, 0} for all that the array sees. */
    hscm_range azimuths;
    /* The elevations at which sources may lie, or {0, 0} for the array's default. */
    hscm_range elevations;
    double bandwidth;       /* The signals' largest bandwidth, as a share of the carrier. */
    uint32_t polarizations; /* The number of ports at each place: 2, or else 0 or 1 for one. */
} hscm_array;

/* One path, with its angles in degrees. An array that measures no elevation gives the one that it
 * assumes, by default 0, with an error of 0. */
typedef struct {
    double angle;         /* The azimuth; for a line, the angle from broadside. */
    double elevation;     /* The elevation above the horizontal. */
    double std;           /* The standard error of the azimuth. */
    double elevation_std; /* The standard error of the elevation. */
    double power;         /* The path's power at one antenna. */
    double spread;        /* The path's rms width in angle; 0 for a point. */
    /* The distance from the array's centre, in wavelengths; infinite in the far field. */
    double distance;
    uint32_t signal; /* The paths of one signal share this label, which counts from 0. */

    /* How the power divides between two ports: the first has power * (1 + port_balance), and the
     * second power * (1 - port_balance). With one port it is 0. */
    float port_balance;
} hscm_path;

/* Further bits of the flags of directions.h. Each means that an angle may be wrong or missing. */
#define HSCM_OUT_OF_BUDGET 64u  /* The budget ran out, and this is the best result so far. */
#define HSCM_ALIASED 128u       /* The geometry gives a path an alias in the sector. */
#define HSCM_OUTSIDE 256u       /* A source outside the sector was found, and is not listed. */
#define HSCM_CHAIN_PHASES 512u  /* The chains differ in phase from what `gains` states. */
#define HSCM_FAINT_SOURCE 2048u /* A faint source is left out, as array errors could make it. */
#define HSCM_MARGINAL 4096u     /* A source is so faint that it may be a peak of the noise. */

/* Bits of hscm_scene.effects: what the fit needed besides steady points. None is a warning. */
#define HSCM_ECHOES 1u            /* A signal arrives on more than one path. */
#define HSCM_SPREAD 2u            /* A path has a width in angle. */
#define HSCM_NEAR_FIELD 4u        /* A source is near enough to curve its wave. */
#define HSCM_UNSTEADY 8u          /* Powers change from beam to beam. */
#define HSCM_UNEQUAL_CHAINS 16u   /* The chains differ in gain or in noise. */
#define HSCM_UNEQUAL_ANTENNAS 32u /* The antennas of an array of up to 8 differ in gain. */

/* The paths that hscm_locate() found. The caller sets `paths` and `capacity`. After an error the
 * rest stays as it was. */
typedef struct {
    hscm_path *paths;  /* The paths, by ascending angle. */
    uint32_t capacity; /* The most paths that `paths` has room for. */
    uint32_t count;    /* The number of paths that were found. */
    /* The warnings of directions.h and of this header; 0 if there are none. */
    uint32_t flags;
    uint32_t effects; /* What the fit needed besides steady points, such as HSCM_ECHOES. */
    uint32_t work;    /* What the call spent, in thousands of multiply-adds. */
    double noise;     /* The noise's power at one antenna. */
    /* The residual over what chance would leave; near 1 where the model holds. */
    double misfit;
} hscm_scene;

/* Bits of hscm_search.options. */
#define HSCM_FAINT_ECHOES 1u /* Also list paths faint enough to be errors of the array. */
#define HSCM_PLAIN 2u        /* Look only for steady, uncorrelated points in the far field. */

/* Not public: an option that adds this bit to the effects if most of the signals' power is
 * unsteady, or the array's errors are large. Several mistakes in a plan look so. */
#define HSCM_DISGUISE_ 0x8000u

/* Not public: an option that takes the array to be perfect, so a wrong plan shows as misfit. */
#define HSCM_NO_DOUBT_ 0x4000u

/* What hscm_locate() is to look for, and at what cost. */
typedef struct {
    uint32_t paths;   /* How many paths to find, or HSCM_COUNT_SOURCES to count them. */
    uint32_t options; /* Any of HSCM_FAINT_ECHOES and HSCM_PLAIN, or 0. */
    uint32_t budget;  /* The most work to spend, in thousands of multiply-adds; 0 for no limit. */
    /* An earlier result to start from, or NULL. It may be the one to be written. */
    const hscm_scene *start;
} hscm_search;

/* The bytes of work memory for hscm_locate(). With a `network`, add HSCM_NETWORK_SIZE. */
#define HSCM_LOCATE_SIZE(antennas, chains, beams, capacity)                                        \
    HSCM_SEARCH_SIZE_(antennas, chains, beams, HSCM_ROOM_(capacity),                               \
                      HSCM_COLUMNS_(chains, capacity), 2)

/* The bytes to add to the memory of a search, a calibration or a tracker if its array has a
 * `network`. */
#define HSCM_NETWORK_SIZE(antennas, chains, beams)                                                 \
    (HSCM_LANE_BYTES_ *                                                                            \
     (2 * (size_t)(antennas) * ((chains) + 1) + HSCM_BATCHES_(beams) * HSCM_PAIRS_(chains)))

/* Returns the bytes of HSCM_LOCATE_SIZE and any HSCM_NETWORK_SIZE, or 0 if an argument is not
 * valid. */
size_t hscm_locate_size(const hscm_array *array, uint32_t capacity);

/* Fits paths, powers and noise to the packed means. `snapshots` has a count for each beam. The
 * capacity must be below the number of antennas. */
hscm_status hscm_locate(const hscm_array *array, const float *means, const uint32_t *snapshots,
                        const hscm_search *search, hscm_scene *scene, void *work, size_t size);

/* Writes the covariance of the antennas in the scene that hscm_locate() has just fitted in `work`,
 * as a perfect array would have it: the noise, and every path with its width, curvature and
 * coherence, listed or not. It is complex [antennas][antennas], and 0 between two ports. The
 * array's tables must still be there. Returns HSCM_ERROR_NO_SWEEP if `work` holds no fit. */
hscm_status hscm_scene_covariance(void *work, float *matrix);

#ifdef __cplusplus
}
#endif
#endif
