#include "triangles.h"

/* Without vectors, the loops over a small matrix cost as much as its arithmetic. So these kernels
 * are compiled a second time for the usual four chains, where the compiler unrolls them. Both give
 * the same bits. NOLINTBEGIN(bugprone-macro-parentheses) */
#define USUAL_CHAINS 4u
#if HSCM_LANE_BYTES_ == HSCM_NUMBER_BYTES_ && defined(__GNUC__) && __GNUC__ >= 8 &&                \
    !defined(__OPTIMIZE_SIZE__)
#define UNROLLED _Pragma("GCC unroll 4")
#define SMALL_KERNEL(name, usual, parameters, arguments)                                           \
    HSCM_INLINE void name##_body parameters;                                                       \
    static __attribute__((noinline)) void name##_any parameters {                                  \
        name##_body arguments;                                                                     \
    }                                                                                              \
    void name parameters {                                                                         \
        (usual) ? name##_body arguments : name##_any arguments;                                    \
    }                                                                                              \
    HSCM_INLINE void name##_body parameters
#else
#define UNROLLED
#define SMALL_KERNEL(name, usual, parameters, arguments) LANE_KERNEL(name, parameters, arguments)
#endif
/* NOLINTEND(bugprone-macro-parentheses) */

SMALL_KERNEL(hscm_add_outer, size == USUAL_CHAINS,
             (clanes *restrict triangle, const clanes *restrict vector, const lanes *weight,
              size_t size),
             (triangle, vector, weight, size)) {
    const lanes scale = *weight;
    UNROLLED
    for (size_t a = 0; a < size; a++) {
        const clanes left = cl_scale(vector[a], scale);
        for (const clanes *right = vector; right <= vector + a; right++, triangle++) {
            *triangle = cl_add_mul_conj(*triangle, left, *right);
        }
    }
}

LANE_KERNEL(hscm_add_cross,
            (clanes *restrict triangle, const clanes *x, const clanes *y, real weight, size_t size),
            (triangle, x, y, weight, size)) {
    for (size_t a = 0; a < size; a++) {
        const clanes first = cl_scale(x[a], lanes_of(weight));
        const clanes second = cl_scale(y[a], lanes_of(weight));
        for (size_t b = 0; b <= a; b++, triangle++) {
            *triangle = cl_add_mul_conj(cl_add_mul_conj(*triangle, first, y[b]), second, x[b]);
        }
    }
}

SMALL_KERNEL(hscm_factorise, factor->size == USUAL_CHAINS, (const hscm_factor *factor), (factor)) {
    lanes *reciprocals = factor->reciprocals;
    clanes *row = factor->triangle;
    UNROLLED
    for (size_t a = 0; a < factor->size; a++, row += a) {
        const clanes *above = factor->triangle;
        lanes pivot = row[a].re;
        UNROLLED
        for (size_t b = 0; b < a; b++, above++) {
            clanes sum = row[b];
            for (const clanes *known = row; known != row + b; known++, above++) {
                sum = cl_sub_mul_conj(sum, *known, *above);
            }
            row[b] = sum = cl_scale(sum, reciprocals[b]);
            pivot -= cl_norm(sum);
        }
        row[a] = (clanes){lanes_sqrt(pivot), lanes_of(0)};
        reciprocals[a] = 1 / row[a].re;
    }
}

SMALL_KERNEL(hscm_whiten, factor->size == USUAL_CHAINS,
             (const hscm_factor *factor, clanes *vectors, size_t count), (factor, vectors, count)) {
    const size_t size = factor->size;
    for (; count > 0; count--, vectors += size) {
        const clanes *entry = factor->triangle;
        const lanes *reciprocal = factor->reciprocals;
        UNROLLED
        for (size_t a = 0; a < size; a++, entry++) {
            clanes *next = vectors + a;
            clanes sum = *next;
            for (const clanes *known = vectors; known != next; known++, entry++) {
                sum = cl_sub_mul(sum, *entry, *known);
            }
            *next = cl_scale(sum, *reciprocal++);
        }
    }
}

SMALL_KERNEL(hscm_whiten_triangle, factor->size == USUAL_CHAINS,
             (const hscm_factor *factor, const clanes *triangle, clanes *out),
             (factor, triangle, out)) {
    const clanes *row = factor->triangle;
    clanes *next = out;
    UNROLLED
    for (size_t a = 0; a < factor->size; a++, row += a) {
        const lanes reciprocal = factor->reciprocals[a];
        const clanes *top = out; /* of column b */
        UNROLLED
        for (size_t b = 0; b <= a; b++, top += b + 1) {
            clanes sum = *triangle++;
            const clanes *known = top;
            for (size_t k = b; k < a; k++, known += k) {
                sum = cl_sub_mul(sum, row[k], *known);
            }
            *next++ = cl_scale(sum, reciprocal);
        }
    }
}

LANE_KERNEL(hscm_add_divergence,
            (lanes * sum, const clanes *triangle, const lanes *weight, size_t size),
            (sum, triangle, weight, size)) {
    lanes total = lanes_of(0);
    for (size_t a = 0; a < size; a++, triangle++) {
        for (const clanes *diagonal = triangle + a; triangle != diagonal; triangle++) {
            total = cl_add_norm(total, *triangle);
        }
        const lanes ratio = triangle->re * triangle->re;
        total += (ratio - 1) - lanes_log(ratio);
    }
    *sum += *weight * total;
}

SMALL_KERNEL(hscm_apply_excess, size == USUAL_CHAINS,
             (const clanes *triangle, const clanes *restrict vector, clanes *restrict out,
              size_t size),
             (triangle, vector, out, size)) {
    UNROLLED
    for (size_t b = 0; b < size; b++) {
        clanes sum = cl_zero();
        const clanes *entry = triangle + TRIANGLE(b) + b;
        for (size_t a = b; a < size; a++, entry += a) {
            sum = cl_add_mul_conj(sum, vector[a], *entry);
        }
        out[b] = sum;
    }
    UNROLLED
    for (size_t a = size; a-- > 0;) {
        clanes sum = {-vector[a].re, -vector[a].im};
        const clanes *row = triangle + TRIANGLE(a);
        for (size_t b = 0; b <= a; b++) {
            sum = cl_add_mul(sum, row[b], out[b]);
        }
        out[a] = sum;
    }
}

SMALL_KERNEL(hscm_square_column, band.first == 0 && band.end == USUAL_CHAINS,
             (lanes *restrict column, const clanes *triangle, real less, hscm_band band),
             (column, triangle, less, band)) {
    const clanes *row = triangle + TRIANGLE(band.first);
    UNROLLED
    for (size_t a = band.first; a < band.end; a++, row += a) {
        const clanes *above = triangle;
        lanes diagonal = cl_add_norm(lanes_of(-less), row[a]);
        for (const clanes *last = row; last != row + a; last++) {
            clanes sum = cl_mul_conj(*row, *above++);
            for (const clanes *entry = row; entry != last;) {
                sum = cl_add_mul_conj(sum, *++entry, *above++);
            }
            *column++ = sum.re;
            *column++ = sum.im;
            diagonal = cl_add_norm(diagonal, *last);
        }
        *column++ = diagonal * (1 / ROOT_TWO);
    }
}

/* With w the weight times the factor, entry (a, b) is (w v_a) conj(y_b) + (conj(w) y_a) conj(v_b).
 */
SMALL_KERNEL(hscm_add_term, band.first == 0 && band.end == USUAL_CHAINS,
             (lanes *restrict column, cx factor, const lanes *weight, const clanes *vector,
              const clanes *y, hscm_band band),
             (column, factor, weight, vector, y, band)) {
    const clanes scale = cl_scale(cl_of(factor), *weight);
    UNROLLED
    for (size_t a = band.first; a < band.end; a++) {
        const clanes first = cl_mul(vector[a], scale);
        const clanes second = cl_mul_conj(y[a], scale);
        const clanes *other = y;
        for (const clanes *own = vector; own != vector + a; own++, other++, column += 2) {
            clanes sum = {column[0], column[1]};
            sum = cl_add_mul_conj(cl_add_mul_conj(sum, first, *other), second, *own);
            column[0] = sum.re;
            column[1] = sum.im;
        }
        *column++ += ROOT_TWO * MUL_ADD(first.re * other->re, first.im, other->im);
    }
}

void hscm_invert_factor(const hscm_factor *factor, clanes *inverse) {
    memset(inverse, 0, TRIANGLE(factor->size) * sizeof *inverse);
    for (size_t a = 0; a < factor->size; a++) {
        inverse[TRIANGLE(a) + a].re = lanes_of(1);
    }
    hscm_whiten_triangle(factor, inverse, inverse);
}

/* With half of its diagonal the triangle is T, and X = T + T^H. So the result is a product of two
 * triangles, (inverse * T) * inverse^H, and its adjoint. */
LANE_KERNEL(hscm_add_whitened,
            (lanes *restrict column, const hscm_factor *factor, const clanes *inverse,
             clanes *triangle, const lanes *weight, hscm_band band),
            (column, factor, inverse, triangle, weight, band)) {
    for (size_t a = 0; a < band.end; a++) {
        clanes *diagonal = &triangle[TRIANGLE(a) + a];
        *diagonal = (clanes){diagonal->re * REAL(0.5), lanes_of(0)};
    }
    hscm_whiten_triangle(&(hscm_factor){factor->triangle, factor->reciprocals, band.end}, triangle,
                         triangle);
    for (size_t a = band.first; a < band.end; a++) {
        const clanes *own = triangle + TRIANGLE(a);
        const clanes *own_inverse = inverse + TRIANGLE(a);
        for (size_t b = 0, at = 0; b < a; b++, column += 2) {
            clanes sum = cl_zero();
            for (size_t k = 0; k <= b; k++, at++) {
                sum = cl_add_mul_conj(sum, own[k], inverse[at]);
                sum = cl_add_mul_conj(sum, own_inverse[k], triangle[at]);
            }
            column[0] = MUL_ADD(column[0], sum.re, *weight);
            column[1] = MUL_ADD(column[1], sum.im, *weight);
        }
        lanes diagonal = lanes_of(0);
        for (size_t k = 0; k <= a; k++) {
            diagonal = MUL_ADD(MUL_ADD(diagonal, own[k].re, own_inverse[k].re), own[k].im,
                               own_inverse[k].im);
        }
        *column++ += ROOT_TWO * diagonal * *weight;
    }
}

/* Two columns by two at a time, which halves the loads. An odd last column is taken twice. */
LANE_KERNEL(hscm_add_products,
            (lanes *restrict triangle, const lanes *restrict columns, size_t count, size_t length,
             const lanes *weight),
            (triangle, columns, count, length, weight)) {
    const lanes scale = 2 * *weight;
    for (size_t i = 0; i < count; i += 2) {
        const bool pair = i + 1 < count;
        lanes *upper = triangle + TRIANGLE(i);
        lanes *lower = upper + i + 1;
        for (size_t j = 0; j <= i; j += 2) {
            const lanes *top = columns + i * length;
            const lanes *bottom = pair ? top + length : top;
            const lanes *left = columns + j * length;
            const lanes *right = j + 1 < count ? left + length : left;
            lanes sums[4] = {lanes_of(0), lanes_of(0), lanes_of(0), lanes_of(0)};
            for (size_t k = length; k > 0; k--, top++, bottom++, left++, right++) {
                sums[0] = MUL_ADD(sums[0], *top, *left);
                sums[1] = MUL_ADD(sums[1], *top, *right);
                sums[2] = MUL_ADD(sums[2], *bottom, *left);
                sums[3] = MUL_ADD(sums[3], *bottom, *right);
            }
            upper[j] += scale * sums[0];
            if (j < i) {
                upper[j + 1] += scale * sums[1];
            }
            if (pair) {
                lower[j] += scale * sums[2];
                lower[j + 1] += scale * sums[3];
            }
        }
    }
}
