/* Cholesky's method on one real, symmetric matrix.
 *
 * A triangle is the lower half of a matrix, row by row: entry (a, b) is at TRIANGLE(a) + b.
 */
#ifndef HSCM_CHOLESKY_H
#define HSCM_CHOLESKY_H

#include "real.h"

#define TRIANGLE(rows) ((rows) * ((rows) + 1) / 2)

/* Runs Cholesky's method on the first `pivots` columns. The rest of the triangle becomes its Schur
 * complement. Returns false at a pivot that is not positive. */
bool hscm_eliminate(real *triangle, size_t size, size_t pivots);

/* Multiply a vector by the inverse of the factor, and by that of its transpose. */
void hscm_solve_forward(const real *factor, size_t size, real *vector);
void hscm_solve_backward(const real *factor, size_t size, real *vector);

/* Entry (index, index) of the inverse of the matrix that was factored. */
real hscm_inverse_diagonal(const real *factor, size_t size, size_t index, real *scratch);

#endif
