/* The likelihood's small linear algebra, with a matrix in each lane.
 *
 * A triangle is as in cholesky.h. A column is a Hermitian matrix as real numbers, so that tr(A B)
 * is twice the dot product of two columns. Its row a starts at a * a, and holds the entries left of
 * the diagonal and then the diagonal over sqrt(2). Large matrices are worked through a band of rows
 * at a time.
 */
#ifndef HSCM_TRIANGLES_H
#define HSCM_TRIANGLES_H

#include "../directions/cholesky.h"
#include "lanes.h"

/* The rows from `first` up to but not including `end`. */
typedef struct {
    size_t first;
    size_t end;
} hscm_band;

HSCM_INLINE size_t band_length(hscm_band band) {
    return band.end * band.end - band.first * band.first;
}

#define ROOT_TWO REAL(1.4142135623730951)

/* The band's part of the trace of a column. */
HSCM_INLINE lanes column_trace(const lanes *column, hscm_band band) {
    lanes sum = lanes_of(0);
    for (size_t a = band.first; a < band.end; a++) {
        column += 2 * a;
        sum += *column++;
    }
    return sum * ROOT_TWO;
}

/* Copies one column of a lower triangular matrix. */
HSCM_INLINE void copy_column(const clanes *triangle, size_t size, size_t column, clanes *vector) {
    for (size_t row = 0; row < size; row++) {
        vector[row] = row < column ? cl_zero() : triangle[TRIANGLE(row) + column];
    }
}

/* A Cholesky factor L. To whiten is to multiply by its inverse. */
typedef struct {
    clanes *triangle;
    lanes *reciprocals; /* of the diagonal */
    size_t size;
} hscm_factor;

/* triangle += weight * vector * vector^H */
void hscm_add_outer(clanes *triangle, const clanes *vector, const lanes *weight, size_t size);

/* triangle += weight * (x y^H + y x^H) */
void hscm_add_cross(clanes *triangle, const clanes *x, const clanes *y, real weight, size_t size);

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

/* Writes the inverse of the factor. */
void hscm_invert_factor(const hscm_factor *factor, clanes *inverse);

/* column += weight * inverse * X * inverse^H, for the Hermitian X in `triangle`, which is used up.
 */
void hscm_add_whitened(lanes *column, const hscm_factor *factor, const clanes *inverse,
                       clanes *triangle, const lanes *weight, hscm_band band);

/* Adds weight * tr(column i * column j) to a real triangle, for `count` adjacent columns. */
void hscm_add_products(lanes *triangle, const lanes *columns, size_t count, size_t length,
                       const lanes *weight);

#endif
