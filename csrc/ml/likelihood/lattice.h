/* The directions that a scan tries, and the peaks among them. */
#ifndef HSCM_LATTICE_H
#define HSCM_LATTICE_H

#include "likelihood.h"

/* Points count along a row first. A grid's fit in memory at once; others are taken part by part. */
typedef struct {
    const hscm_geometry *geometry;
    size_t ports;
    size_t points[AXES];
    real origin[AXES];
    real step[AXES];
    size_t first; /* the part in hand */
    size_t end;

    size_t density[AXES]; /* a grid's: points in a beam width */
    size_t cells[AXES];   /* over each of which a subarray's pattern is held fixed */
    size_t phases[AXES];  /* the distinct steps of phase between subarrays */
} hscm_lattice;

/* The sums at one point. */
enum { POINT_SCORE_RE, POINT_SCORE_IM, POINT_INFORMATION, POINT_SUMS };

/* For a grid, writes the phasor of each of `phases` in `roots`, along a row and then up,
 * unless that is NULL. */
hscm_lattice hscm_lattice_of(const hscm_network *network, bool narrow, cx *roots);

HSCM_INLINE hscm_direction lattice_direction(const hscm_lattice *lattice, size_t point) {
    const size_t row = point / lattice->points[0];
    return (hscm_direction){
        {lattice->origin[0] + lattice->step[0] * (real)(point % lattice->points[0]),
         lattice->origin[1] + lattice->step[1] * (real)row}};
}

/* Adds the peaks of the part in hand to `found`, and uses up its sums. */
void hscm_pick_peaks(const hscm_lattice *lattice, lanes *sums, bool echo, hscm_peaks *found);

#endif
