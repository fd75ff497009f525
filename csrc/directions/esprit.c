/* Least-squares ESPRIT: the eigenvalues of the map from the signal space on the first antennas to
 * the same space one antenna on. */
#include "subspace.h"

/* A unitary 2 x 2 matrix whose first row is (conj(cosine), conj(sine)). */
typedef struct {
    cx cosine;
    cx sine;
} plane_rotation;

/* Takes (a, b) to (r, 0). */
static plane_rotation plane_rotation_for(cx a, cx b) {
    const real norm = MATH(sqrt)(cx_norm(a) + cx_norm(b));
    return norm > 0 ? (plane_rotation){cx_scale(a, 1 / norm), cx_scale(b, 1 / norm)}
                    : (plane_rotation){{1, 0}, {0, 0}};
}

/* The similarity transform on rows and columns k and k + 1, within the leading `end` of them. */
static void rotate_both_sides(cx *matrix, size_t size, size_t end, size_t k, plane_rotation turn) {
    for (cx *a = matrix + k * size; a < matrix + k * size + end; a++) {
        const cx old = a[0];
        a[0] = cx_add(cx_mul_conj(old, turn.cosine), cx_mul_conj(a[size], turn.sine));
        a[size] = cx_sub(cx_mul(a[size], turn.cosine), cx_mul(old, turn.sine));
    }
    for (size_t row = 0; row < end; row++) {
        cx *a = matrix + row * size + k;
        const cx old = a[0];
        a[0] = cx_add(cx_mul(old, turn.cosine), cx_mul(a[1], turn.sine));
        a[1] = cx_sub(cx_mul_conj(a[1], turn.cosine), cx_mul_conj(old, turn.sine));
    }
}

/* The eigenvalue of the 2 x 2 block that ends at `corner` which is nearer to that corner. */
static cx wilkinson_shift(const cx *corner, size_t size) {
    const cx half = cx_scale(cx_sub(*(corner - size - 1), *corner), REAL(0.5));
    const cx radical =
        cx_either_root(cx_add(cx_mul(half, half), cx_mul(*(corner - size), corner[-1])));
    const bool aligned = cx_mul_conj(half, radical).re > 0;
    return cx_add(*corner, aligned ? cx_sub(half, radical) : cx_add(half, radical));
}

/* Clears the matrix below its first subdiagonal, and keeps its eigenvalues. */
static void make_hessenberg(cx *matrix, size_t size) {
    for (size_t column = 0; column + 2 < size; column++) {
        for (size_t k = size - 2; k > column; k--) {
            const cx *a = matrix + k * size + column;
            rotate_both_sides(matrix, size, size, k, plane_rotation_for(a[0], a[size]));
        }
    }
}

/* Leaves the eigenvalues of a Hessenberg matrix of norm about 1 on its diagonal, by shifted QR.
 * Returns how many it found: all, or none. */
static size_t triangularise(cx *matrix, size_t size) {
    size_t last = size - 1;
    for (size_t step = 1; last > 0 && step < HESSENBERG_STEPS * size; step++) {
        size_t first = last;
        while (first > 0 && cx_norm(matrix[first * (size + 1) - 1]) > NEGLIGIBLE_SQUARE) {
            first--;
        }
        if (first == last) {
            last--;
            continue;
        }
        cx shift = wilkinson_shift(matrix + last * (size + 1), size);
        shift.im += step % ODD_SHIFT_PERIOD ? 0 : ODD_SHIFT;
        for (size_t k = first; k < last; k++) {
            const cx *a = matrix + k * (size + 1) - (k > first);
            rotate_both_sides(matrix, size, last + 1, k,
                              plane_rotation_for(k > first ? a[0] : cx_sub(a[0], shift), a[size]));
        }
    }
    return last == 0 ? size : 0;
}

size_t hscm_esprit_phases(const hscm_signal_space *space, cx *shift_map, real *phases) {
    const size_t rank = space->rank;
    const size_t antennas = space->antennas;
    const cx *vectors = space->vectors;
    const cx *ends = vectors + antennas - 1;
    /* Without its last row u, the basis has the Gram matrix I - u^H u, with a closed inverse. */
    real left = 1;
    for (size_t i = 0; i < rank; i++) {
        left -= cx_norm(ends[i * antennas]);
    }
    if (left < LEAST_SHIFT_GRAM) {
        return 0;
    }
    for (size_t j = 0; j < rank; j++) {
        cx along = {0, 0};
        for (size_t i = 0; i < rank; i++) {
            const cx *shifted = vectors + j * antennas + 1;
            shift_map[i * rank + j] = cx_inner(shifted, vectors + i * antennas, antennas - 1);
            along = cx_add(along, cx_mul(ends[i * antennas], shift_map[i * rank + j]));
        }
        for (size_t i = 0; i < rank; i++) {
            const cx extra = cx_mul_conj(cx_scale(along, 1 / left), ends[i * antennas]);
            shift_map[i * rank + j] = cx_add(shift_map[i * rank + j], extra);
        }
    }
    make_hessenberg(shift_map, rank);
    const size_t found = triangularise(shift_map, rank);
    for (size_t i = 0; i < found; i++) {
        phases[i] = MATH(atan2)(shift_map[i * (rank + 1)].im, shift_map[i * (rank + 1)].re);
    }
    return found;
}
