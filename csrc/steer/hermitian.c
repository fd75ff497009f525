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

bool hscm_factor_triangle(const cx *triangle, cx *factor, size_t size) {
    cx *row = factor;
    for (size_t a = 0; a < size; a++, triangle += a, row += a) {
        const cx *above = factor;
        real rest = triangle[a].re;
        for (size_t b = 0; b < a; b++, above += b) {
            row[b] = cx_scale(cx_sub(triangle[b], inner_product(above, row, b)), above[b].im);
            rest -= cx_norm(row[b]);
        }
        if (!(rest > 0)) {
            return false;
        }
        const real root = MATH(sqrt)(rest);
        row[a] = (cx){root, 1 / root};
    }
    return true;
}

void hscm_solve_factored(const cx *factor, const cx *vector, cx *out, size_t size) {
    for (size_t a = 0; a < size; a++, factor += a) {
        cx rest = vector[a];
        for (size_t b = 0; b < a; b++) {
            rest = cx_sub(rest, cx_mul(factor[b], out[b]));
        }
        out[a] = cx_scale(rest, factor[a].im);
    }
    for (size_t a = size; a-- > 0;) {
        factor -= a + 1;
        const cx solved = out[a] = cx_scale(out[a], factor[a].im);
        for (size_t b = 0; b < a; b++) {
            out[b] = cx_sub(out[b], cx_mul_conj(solved, factor[b]));
        }
    }
}
