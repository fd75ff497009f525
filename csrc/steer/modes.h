/* The paths as the beam must expect them.
 *
 * A path's direction is known only to within its standard error, its spread and its squint. Over a
 * Gaussian of that width, its covariance at the antennas is that of a point times a real kernel.
 * A few terms of the kernel's pivoted Cholesky factor hold all of it that matters. Each is a mode:
 * the point's response under a real taper. A null must then hold for every mode.
 *
 * With two polarisations, each port's share of a path counts as a path of its own, which reaches
 * only that port's antennas. A path's two shares follow each other.
 *
 * Powers are in units of the strongest path's.
 */
#ifndef HSCM_MODES_H
#define HSCM_MODES_H

#include "shifters.h"

/* A path, as a run of modes. */
typedef struct {
    uint32_t signal; /* the index of its signal's strongest path */
    uint32_t first;  /* its first mode, which is its mean response */
    uint32_t end;
    real power;
    real diffuse; /* the power that the modes omit or the array's errors scatter, at each chain */
    real spread_share; /* of its width's variance, that is spread or squint and no standard error */
    real smeared;      /* the diffuse power that stems from those, so that no one null removes it */
    real white;        /* what other signals count as noise, */
    uint32_t waveform; /* and the drawn waveform that the path joins; waveforms.c sets these two */
} hscm_lobe;

typedef struct {
    hscm_lobe *lobes; /* one for each path */
    size_t paths;
    size_t count; /* of modes */
    real noise;
    real hidden;   /* the scatter that the sweep showed, under which it may have missed paths */
    double unit;   /* the strongest path's power, as the caller gave it */
    cx *responses; /* [paths][slots], with the path's amplitude */
    real *tapers;  /* [HSCM_MODES_(paths)][slots] */

    hscm_arrival *arrivals; /* [slots], scratch */
    real *omitted;          /* likewise */
} hscm_modes;

HSCM_INLINE const hscm_path *path_to_steer(const hscm_service *service, size_t index) {
    return service->scene ? &service->scene->paths[index] : &service->tracks->tracks[index].path;
}

/* The caller has set `paths` and the buffers. */
hscm_status hscm_modes_init(hscm_modes *modes, const hscm_service *service,
                            const hscm_geometry *geometry, const hscm_shifters *shifters);

#endif
