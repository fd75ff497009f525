/* The geometry's constants, each with its reason. Distances are in beam widths. */
#ifndef HSCM_ARRAY_TUNING_H
#define HSCM_ARRAY_TUNING_H

#include "../directions/real.h"

#define FLAT_SHARE REAL(1e-6) /* of the positions' variance: an extent below it counts as none */
#define MOST_FREE_BEAM_WIDTHS REAL(1.4e6) /* in the sector, which bounds the scan */
#define STEPS_BETWEEN_SINES 64u /* along a row, before rounding builds up in the recurrence */
#define EDGE_MARGIN REAL(0.25)  /* noise can carry a source this far past endfire or a sector */
#define MOST_ALIASES REAL(16)   /* on each side, which covers a spacing of 8; a bound on the time */
#define FORWARD_COSINE REAL(0.5)  /* a plane within 60 degrees of facing x looks only forward */
#define RIGHT_ANGLE REAL(1.571)   /* rounded up, so that a sector that ends at 90 stays in front */
#define LINEAR_SCATTER REAL(0.01) /* of the way to endfire; over less, the arcsine is straight */

#endif
