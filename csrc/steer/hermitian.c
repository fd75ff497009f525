#include "hermitian.h"

void hscm_add_dyad(cx *triangle, const cx *vector, real weight, size_t size) {
    for (size_t a = 0; a < size; a++) {
        const cx weighted = cx_scale(vector[a], weight);
        for (size_t b = 0; b <= a; b++, triangle++) {
            *triangle = cx_add(*triangle, cx_mul_conj(weighted, vector[b]));
        }
    }
}

void hscm_apply_triangle(const cx *triangle, const cx *vector, cx *out, size_t size) {
    for (size_t a = 0; a < size; a++, triangle += a) {
        out[a] = cx_scale(vector[a], triangle[a].re);
        for (size_t b = 0; b < a; b++) {
            out[a] = cx_add(out[a], cx_mul(triangle[b], vector[b]));
            out[b] = cx_add(out[b], cx_mul_conj(vector[a], triangle[b]));
        }
    }
}

bool hscm_factor_triangle(const cx *triangle, real *factor, size_t size) {
    for (size_t a = 0; a < size; a++, triangle += a) {
        real *upper = factor + TRIANGLE(2 * a);
        real *lower = factor + TRIANGLE(2 * a + 1);
        for (size_t b = 0; b < a; b++) {
            upper[2 * b] = lower[2 * b + 1] = triangle[b].re;
            upper[2 * b + 1] = -triangle[b].im;
            lower[2 * b] = triangle[b].im;
        }
        upper[2 * a] = lower[2 * a + 1] = triangle[a].re;
        lower[2 * a] = 0;
    }
    return hscm_eliminate(factor, 2 * size, 2 * size);
}

void hscm_solve_factored(const real *factor, const cx *vector, cx *out, size_t size) {
    memmove(out, vector, size * sizeof *out);
    hscm_solve_forward(factor, 2 * size, (real *)out);
    hscm_solve_backward(factor, 2 * size, (real *)out);
}
