/* The array: where its antennas are, and what it makes of a direction.
 *
 * A direction is two coordinates. For a line or a grid they are its cosines to y and to z, in which
 * the response is separable and repeats. For free positions they are the azimuth and the elevation
 * in radians. Phases are taken at the array's centre.
 */
#ifndef HSCM_GEOMETRY_H
#define HSCM_GEOMETRY_H

#include "../directions/real.h"

#define AXES 2  /* along a row, then up */
#define PORTS 2 /* at most: the polarisations at one place */

HSCM_INLINE size_t ports_of(const hscm_array *array) {
    return array->polarizations == PORTS ? PORTS : 1;
}

typedef struct {
    real along[AXES];
} hscm_direction;

/* In radians. */
typedef struct {
    real middle[AXES];
    real half[AXES];
} hscm_sector;

typedef struct {
    size_t antennas;     /* of one port */
    size_t axes;         /* the coordinates that it measures; the other is fixed */
    real aperture[AXES]; /* beam widths in a unit of each coordinate, at most */
    real radius;         /* from the centre to the farthest antenna, in wavelengths */
    hscm_sector sector;  /* where sources may lie */
    hscm_sector field;   /* where it looks by default, widened to hold the sector */
    bool narrowed;       /* a sector was given */
    size_t size[AXES];   /* a line or a grid */
    real spacing[AXES];  /* likewise */
    const float *free;   /* or else [antennas][3] */
    real centre[3];      /* of the free positions */
    real moments[3][3];  /* their covariance */
    real mirror[3];      /* the normal of a plane that holds them all, or zero */
} hscm_geometry;

/* How a path reaches one antenna. The slopes are those of its phase, by each coordinate and then by
 * the curvature, which is the inverse of the distance. */
#define BY_CURVATURE AXES
typedef struct {
    cx value;
    real slopes[AXES + 1];
} hscm_arrival;

/* Directions that the geometry cannot tell apart are twins: a grid's aliases, a plane's mirror. */
typedef struct {
    hscm_direction twin; /* the one to report: in the sector, and nearest to its middle */
    real angles[AXES];   /* its azimuth and elevation, in radians */
    real outside;        /* how far it lies beyond the sector or endfire, in beam widths */
    real nearness;       /* its cosine to the sector's middle */
    bool visible;        /* the coordinates belong to a real direction */
    bool inside;         /* the sector */
    bool aliased;        /* another twin is inside too */
} hscm_placement;

hscm_status hscm_geometry_init(hscm_geometry *geometry, const hscm_array *array);

void hscm_arrive(const hscm_geometry *geometry, hscm_direction direction, real curvature,
                 hscm_arrival *arrivals);

/* The coordinates of `to` less those of `from`, the short way round. */
hscm_direction hscm_offset(const hscm_geometry *geometry, hscm_direction from, hscm_direction to);

/* The distance in beam widths. At 1, a line's pattern has its first null. */
real hscm_widths_apart(const hscm_geometry *geometry, hscm_direction a, hscm_direction b);

/* The coordinates of an azimuth and an elevation in radians. */
hscm_direction hscm_direction_at(const hscm_geometry *geometry, real azimuth, real elevation);

hscm_placement hscm_place(const hscm_geometry *geometry, hscm_direction direction);

/* Turns a scatter of the coordinates about a placement, as a variance of each and their covariance,
 * into the rms of its azimuth and elevation. */
void hscm_angular_scatter(const hscm_geometry *geometry, const hscm_placement *placement,
                          const real variances[AXES], real covariance, real rms[AXES]);

/* The inverse, roughly: how far a coordinate moves for a radian of its own angle. */
real hscm_coordinate_rate(const hscm_geometry *geometry, const real angles[AXES], size_t axis);

/* The beam widths that a sector holds, on an array of free positions. */
HSCM_INLINE real beam_widths_in(const hscm_geometry *geometry, const hscm_sector *sector) {
    const real rows = geometry->axes == 2 ? 2 * sector->half[1] * geometry->aperture[1] : 0;
    return (1 + 2 * sector->half[0] * geometry->aperture[0]) * (1 + rows);
}

/* How far along an axis a path seems to move when the frequency changes by 100%. */
real hscm_squint(const hscm_geometry *geometry, hscm_direction direction, size_t axis);

HSCM_INLINE void unit_vector(real azimuth, real elevation, real vector[3]) {
    const cx round = cx_phasor(azimuth);
    const cx up = cx_phasor(elevation);
    vector[0] = up.re * round.re;
    vector[1] = up.re * round.im;
    vector[2] = up.im;
}

HSCM_INLINE real dot_3(const real a[3], const real b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

#define RADIANS_A_DEGREE (REAL_PI / 180)

HSCM_INLINE double to_degrees(real radians) {
    return (double)(radians / RADIANS_A_DEGREE);
}

#endif
