/* A small Hermitian matrix, as its lower triangle, row after row. */
#ifndef HSCM_HERMITIAN_H
#define HSCM_HERMITIAN_H

#include "../directions/cholesky.h"

#include <string.h>

/* triangle += weight * vector * vector^H */
void hscm_add_dyad(cx *triangle, const cx *vector, real weight, size_t size);

/* out = matrix * vector */
void hscm_apply_triangle(const cx *triangle, const cx *vector, cx *out, size_t size);

/* Writes the Cholesky factor as a triangle. Its diagonal is real, and holds its own reciprocals as
 * imaginary parts. Returns false unless the matrix is positive definite. */
bool hscm_factor_triangle(const cx *triangle, cx *factor, size_t size);

/* out = inverse of the factored matrix * vector, which may be `out` itself. */
void hscm_solve_factored(const cx *factor, const cx *vector, cx *out, size_t size);

/* a^H b */
HSCM_INLINE cx inner_product(const cx *a, const cx *b, size_t size) {
    cx sum = {0, 0};
    for (size_t i = 0; i < size; i++) {
        sum = cx_add(sum, cx_mul_conj(b[i], a[i]));
    }
    return sum;
}

HSCM_INLINE void scale_vector(cx *vector, cx factor, size_t size) {
    for (size_t i = 0; i < size; i++) {
        vector[i] = cx_mul(vector[i], factor);
    }
}

/* sum += factor * vector */
HSCM_INLINE void add_multiple(cx *sum, const cx *vector, cx factor, size_t size) {
    for (size_t i = 0; i < size; i++) {
        sum[i] = cx_add(sum[i], cx_mul(vector[i], factor));
    }
}

#endif
