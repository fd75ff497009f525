#include "cholesky.h"

static real less_products(real value, const real *a, const real *b, size_t count) {
    real other = 0; /* two sums, so that neither waits for the other */
    size_t k = 0;
    for (; k + 2 <= count; k += 2) {
        value -= a[k] * b[k];
        other += a[k + 1] * b[k + 1];
    }
    return (k < count ? value - a[k] * b[k] : value) - other;
}

bool hscm_eliminate(real *triangle, size_t size, size_t pivots) {
    real *row = triangle;
    for (size_t i = 0; i < size; i++, row += i) {
        const real *above = triangle;
        for (size_t j = 0; j <= i; j++, above += j) {
            const real rest = less_products(row[j], row, above, j < pivots ? j : pivots);
            if (j == i && j < pivots && !(rest > 0)) {
                return false;
            }
            row[j] = j >= pivots ? rest : j == i ? MATH(sqrt)(rest) : rest / above[j];
        }
    }
    return true;
}

void hscm_solve_forward(const real *factor, size_t size, real *vector) {
    for (size_t i = 0; i < size; i++, factor += i) {
        vector[i] = less_products(vector[i], factor, vector, i) / factor[i];
    }
}

void hscm_solve_backward(const real *factor, size_t size, real *vector) {
    for (size_t i = size; i-- > 0;) {
        const real *row = factor + TRIANGLE(i);
        const real solved = vector[i] /= row[i];
        for (size_t k = 0; k < i; k++) {
            vector[k] -= row[k] * solved;
        }
    }
}

real hscm_inverse_diagonal(const real *factor, size_t size, size_t index, real *scratch) {
    real total = 0;
    for (size_t i = index; i < size; i++) {
        const real *row = factor + TRIANGLE(i);
        scratch[i] =
            less_products(i == index ? 1 : 0, row + index, scratch + index, i - index) / row[i];
        total += scratch[i] * scratch[i];
    }
    return total;
}
