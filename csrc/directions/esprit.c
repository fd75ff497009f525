/* Least-squares ESPRIT: the eigenvalues of the map from the signal space on the first antennas to
 * the same space one antenna on. */
#include "subspace.h"

/* A unitary 2 x 2 matrix whose first row is (conj(c), conj(s)). */
typedef struct {
    cx c;
    cx s;
} rotation;

/* Takes (a, b) to (r, 0). */
static rotation rotation_for(cx a, cx b) {
    const double norm = sqrt(cx_norm(a) + cx_norm(b));
    return norm > 0 ? (rotation){cx_scale(a, 1 / norm), cx_scale(b, 1 / norm)}
                    : (rotation){{1, 0}, {0, 0}};
}

/* The similarity transform on rows and columns k and k + 1, within the leading `end` of them. */
static void rotate(cx *matrix, size_t size, size_t end, size_t k, rotation g) {
    for (cx *a = matrix + k * size; a < matrix + k * size + end; a++) {
        const cx old = a[0];
        a[0] = cx_add(cx_mul_conj(old, g.c), cx_mul_conj(a[size], g.s));
        a[size] = cx_sub(cx_mul(a[size], g.c), cx_mul(old, g.s));
    }
    for (size_t row = 0; row < end; row++) {
        cx *a = matrix + row * size + k;
        const cx old = a[0];
        a[0] = cx_add(cx_mul(old, g.c), cx_mul(a[1], g.s));
        a[1] = cx_sub(cx_mul_conj(a[1], g.c), cx_mul_conj(old, g.s));
    }
}

/* The eigenvalue of the 2 x 2 block that ends at `corner` which is nearer to that corner. */
static cx wilkinson_shift(const cx *corner, size_t size) {
    const cx half = cx_scale(cx_sub(*(corner - size - 1), *corner), 0.5);
    const cx radical = hscm_sqrt(cx_add(cx_mul(half, half), cx_mul(*(corner - size), corner[-1])));
    const bool aligned = cx_mul_conj(half, radical).re > 0;
    return cx_add(*corner, aligned ? cx_sub(half, radical) : cx_add(half, radical));
}

/* Leaves the eigenvalues of a matrix of norm about 1 on its diagonal, by shifted QR. */
static bool triangularise(cx *matrix, size_t size) {
    for (size_t column = 0; column + 2 < size; column++) {
        for (size_t k = size - 2; k > column; k--) {
            const cx *a = matrix + k * size + column;
            rotate(matrix, size, size, k, rotation_for(a[0], a[size]));
        }
    }
    size_t last = size - 1;
    for (size_t step = 1; last > 0 && step < 60 * size; step++) {
        size_t first = last;
        while (first > 0 && cx_norm(matrix[first * (size + 1) - 1]) > 1e-28) {
            first--;
        }
        if (first == last) {
            last--;
            continue;
        }
        cx shift = wilkinson_shift(matrix + last * (size + 1), size);
        shift.im += step % 16 ? 0 : 0.3; /* a cyclic permutation would stall the usual shift */
        for (size_t k = first; k < last; k++) {
            const cx *a = matrix + k * (size + 1) - (k > first);
            rotate(matrix, size, last + 1, k,
                   rotation_for(k > first ? a[0] : cx_sub(a[0], shift), a[size]));
        }
    }
    return last == 0;
}

size_t hscm_esprit_phases(const hscm_signal_space *space, double *phases, double *work) {
    const size_t rank = space->rank;
    const size_t antennas = space->antennas;
    const cx *vectors = space->vectors;
    const cx *ends = vectors + antennas - 1;
    cx *map = hscm_take(&work, 2 * rank * rank);
    /* Without its last row u, the basis has the Gram matrix I - u^H u, with a closed inverse. */
    double left = 1;
    for (size_t i = 0; i < rank; i++) {
        left -= cx_norm(ends[i * antennas]);
    }
    if (left < 1e-12) {
        return 0;
    }
    for (size_t j = 0; j < rank; j++) {
        cx along = {0, 0};
        for (size_t i = 0; i < rank; i++) {
            const cx *shifted = vectors + j * antennas + 1;
            map[i * rank + j] = cx_dot(shifted, vectors + i * antennas, antennas - 1);
            along = cx_add(along, cx_mul(ends[i * antennas], map[i * rank + j]));
        }
        for (size_t i = 0; i < rank; i++) {
            const cx extra = cx_mul_conj(cx_scale(along, 1 / left), ends[i * antennas]);
            map[i * rank + j] = cx_add(map[i * rank + j], extra);
        }
    }
    if (!triangularise(map, rank)) {
        return 0;
    }
    for (size_t i = 0; i < rank; i++) {
        phases[i] = atan2(map[i * (rank + 1)].im, map[i * (rank + 1)].re);
    }
    return rank;
}
