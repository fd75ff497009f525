/* The small linear algebra of the likelihood, on triangles and on columns.
 *
 * A triangle is the lower half of a matrix, row by row: entry (a, b) is at TRIANGLE(a) + b. A
 * column is a Hermitian matrix as real numbers, so that tr(A B) is twice the dot product of two
 * columns. Its row a starts at a * a, and holds the entries left of the diagonal and then the
 * diagonal over sqrt(2). Large matrices are worked through a band of rows at a time.
 */
#ifndef HSCM_TRIANGLES_H
#define HSCM_TRIANGLES_H

#include "lanes.h"

#define TRIANGLE(rows) ((rows) * ((rows) + 1) / 2)

/* The rows from `first` up to but not including `end`. */
typedef struct {
    size_t first;
    size_t end;
} hscm_band;

HSCM_INLINE size_t band_length(hscm_band band) {
    return band.end * band.end - band.first * band.first;
}

/* A Cholesky factor L. To whiten is to multiply by its inverse. */
typedef struct {
    clanes *triangle;
    lanes *reciprocals; /* of the diagonal */
    size_t size;
} hscm_factor;

/* ---- A matrix in each lane ---- */

/* triangle += weight * vector * vector^H */
void hscm_add_outer(clanes *triangle, const clanes *vector, const lanes *weight, size_t size);

/* Replaces a Hermitian triangle with its factor, which has NaN where there is none. */
void hscm_factorise(const hscm_factor *factor);

/* Whitens `count` adjacent vectors in place, or a triangular matrix into `out`. */
void hscm_whiten(const hscm_factor *factor, clanes *vectors, size_t count);
void hscm_whiten_triangle(const hscm_factor *factor, const clanes *triangle, clanes *out);

/* sum += weight * (tr - log det - size) of triangle * triangle^H. No term of that is negative. */
void hscm_add_divergence(lanes *sum, const clanes *triangle, const lanes *weight, size_t size);

/* out = (triangle * triangle^H - I) * vector */
void hscm_apply_excess(const clanes *triangle, const clanes *vector, clanes *out, size_t size);

/* column = triangle * triangle^H - less * I */
void hscm_square_column(lanes *column, const clanes *triangle, real less, hscm_band band);

/* column += x y^H + y x^H, for x = factor * weight * vector. */
void hscm_add_term(lanes *column, cx factor, const lanes *weight, const clanes *vector,
                   const clanes *y, hscm_band band);

/* Adds weight * tr(column i * column j) to a real triangle, for `count` adjacent columns. */
void hscm_add_products(lanes *triangle, const lanes *columns, size_t count, size_t length,
                       const lanes *weight);

/* ---- One real, symmetric matrix ---- */

/* Runs Cholesky's method on the first `pivots` columns. The rest of the triangle becomes its Schur
 * complement. Returns false at a pivot that is not positive. */
bool hscm_eliminate(real *triangle, size_t size, size_t pivots);

/* Multiply a vector by the inverse of the factor, and by that of its transpose. */
void hscm_solve_forward(const real *factor, size_t size, real *vector);
void hscm_solve_backward(const real *factor, size_t size, real *vector);

/* Entry (index, index) of the inverse of the matrix that was factored. */
real hscm_inverse_diagonal(const real *factor, size_t size, size_t index, real *scratch);

#endif
