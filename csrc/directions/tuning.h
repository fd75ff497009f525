/* The constants of the subspace methods, each with its reason. Where there are two, the first is
 * for float and the second for double. */
#ifndef HSCM_DIRECTIONS_TUNING_H
#define HSCM_DIRECTIONS_TUNING_H

#include "real.h"

/* ---- The input ---- */

/* The range of the largest entry. Its inverse and the sources' powers then stay normal numbers. */
#define LARGEST_ENTRY_MIN BY_PRECISION(1e-30, 1e-300)
#define LARGEST_ENTRY_MAX BY_PRECISION(1e30, 1e300)

/* Mirrored entries may differ by this share of the largest, as after arithmetic in float. */
#define HERMITIAN_TOLERANCE REAL(1e-4)

/* ---- The eigenvectors ---- */

/* The columns that one pass over a product adds. Their factors stay in registers. */
#define LAG_COLUMNS 4u

/* Of an eigenvector's direction, in radians: far below what any sweep's noise does to it. */
#define EIGENVECTOR_TOLERANCE BY_PRECISION(1e-5, 1e-7)

/* What rounding leaves of a product with the matrix, relative to the matrix's norm. */
#define PRODUCT_ROUNDING BY_PRECISION(1e-7, 1e-13)

/* And of the squared norm, which is a long sum. */
#define ENERGY_ROUNDING BY_PRECISION(1e-5, 1e-13)

/* A change in the sum of the eigenvalues beyond this share of the norm is a new eigenvalue. */
#define NEW_EIGENVALUE BY_PRECISION(1e-5, 1e-9)

/* An eigenvalue this close to the noise, relative to the largest, is rounding and no source. The
 * first is for input in float and the second for input in double. */
#define LEVEL_FLOAT_INPUT BY_PRECISION(1e-6, 3e-7)
#define LEVEL_DOUBLE_INPUT BY_PRECISION(1e-6, 1e-12)

/* A test of convergence costs about as much as a step. So the first comes this many steps past
 * the rank, and the later ones at gaps of CHECK_GAP + steps / CHECK_GAP_DIVISOR. */
#define FIRST_CHECK 5u
#define CHECK_GAP 2u
#define CHECK_GAP_DIVISOR 6u

/* A repeated eigenvalue shows one copy at first, and rounding brings out the next in about as many
 * steps again. The iteration waits for that, and for this many steps more. */
#define REPEAT_MARGIN 8u

/* QR needs two or three steps an eigenvalue; these bounds only make the loops finite. */
#define TRIDIAGONAL_STEPS 30u
#define HESSENBERG_STEPS 60u

/* ---- ESPRIT ---- */

/* Below this, the signal space has a direction that lies on the last antenna alone. */
#define LEAST_SHIFT_GRAM BY_PRECISION(1e-5, 1e-12)

/* The squared size at which an entry of a matrix of norm 1 is rounding. */
#define NEGLIGIBLE_SQUARE BY_PRECISION(1e-12, 1e-28)

/* A cyclic permutation stalls Wilkinson's shift, so every so many steps the shift is displaced. */
#define ODD_SHIFT_PERIOD 16u
#define ODD_SHIFT REAL(0.3)

/* ---- MUSIC and root-MUSIC. A stride is 2 / antennas radians, a third of a beam width. ---- */

/* The transform has at least this many points an antenna, and gives twice as many samples. */
#define GRID_POINTS_PER_ANTENNA 8u

/* Minima beyond the rank that are refined too, since the grid ranks them only roughly. */
#define SPARE_MINIMA 2u

/* Enough for bisection alone to reach the tolerance. */
#define REFINING_STEPS 50

/* In grid steps. The parabola through three points puts a minimum within one of its true place. */
#define MINIMUM_BRACKET REAL(1.5)

/* In radians. In float it is two units in the last place of a phase near 2 pi. */
#define MINIMUM_TOLERANCE BY_PRECISION(1e-6, 1e-11)

/* The rounding of the null spectrum, relative to its mean. */
#define SPECTRUM_ROUNDING (4 * REAL_EPSILON)

/* In strides. The search converges cubically, so the step after this one would be rounding. */
#define ROOT_TOLERANCE BY_PRECISION(3e-3, 1e-7)

/* In strides: the square root of the spectrum's rounding, with a margin. A root this near the axis
 * cannot be told from its mirror image, nor from another root this near to it. */
#define ROOT_BLUR BY_PRECISION(2e-2, 1e-6)

/* In strides. A root farther from the axis leaves no dip in the spectrum, and is no source. */
#define DEEPEST_ROOT REAL(8)

/* In strides: the step off a known root or a flat point, in no direction of symmetry. */
#define ESCAPE_STEP ((cx){REAL(0.25), REAL(0.125)})

/* Every so many steps one is shortened by this factor, which breaks a cycle. */
#define SHORT_STEP_PERIOD 8
#define SHORT_STEP REAL(0.6)

/* ---- The result ---- */

/* In beam widths. Noise can carry a source at endfire a little past it. */
#define PAST_ENDFIRE REAL(0.25)

/* The share of a steering vector that must lie in the signal space. At a source it is near 1, and
 * a side lobe has at most 0.05 for each source. */
#define LEAST_SIGNAL_SHARE REAL(0.5)

/* On the diagonal of the sources' overlaps, so that two which coincide share their power. */
#define OVERLAP_LOADING BY_PRECISION(1e-5, 1e-9)

#endif
