/* hscm: directions of arrival for hybrid antenna arrays.
 *
 *   samples -> correlate.h -> means -> reconstruct.h -> covariance -> directions.h -> angles
 *                               `------------------- locate.h -------------------------^
 */
#ifndef HSCM_HSCM_H
#define HSCM_HSCM_H

#include "hscm/base.h"
#include "hscm/correlate.h"
#include "hscm/directions.h"
#include "hscm/gains.h"
#include "hscm/locate.h"
#include "hscm/reconstruct.h"
#include "hscm/steer.h"
#include "hscm/stream.h"
#include "hscm/tracker.h"

#endif
