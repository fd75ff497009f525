#include "numeric.h"

cx hscm_phasor(double phase) {
    return (cx){cos(phase), sin(phase)};
}

cx hscm_sqrt(cx a) {
    const double large = sqrt((sqrt(cx_norm(a)) + fabs(a.re)) / 2);
    const double small = large > 0 ? a.im / (2 * large) : 0;
    return a.re >= 0 ? (cx){large, small} : (cx){small, large};
}

void hscm_steering(double phase, size_t count, cx *vector) {
    cx turn = hscm_phasor(phase);
    vector[0] = (cx){1, 0};
    for (size_t done = 1; done < count; done *= 2, turn = cx_mul(turn, turn)) {
        for (size_t m = 0; m < done && done + m < count; m++) {
            vector[done + m] = cx_mul(vector[m], turn);
        }
    }
}

double hscm_wrap_phase(double phase) {
    return phase - 2 * HSCM_PI * floor(phase / (2 * HSCM_PI) + 0.5);
}

double hscm_angle_to_phase(double angle, double spacing) {
    return 2 * HSCM_PI * spacing * sin(angle * (HSCM_PI / 180));
}

double hscm_phase_to_angle(double phase, double spacing) {
    const double sine = phase / (2 * HSCM_PI * spacing);
    return fabs(sine) < 1 ? asin(sine) * (180 / HSCM_PI) : copysign(90, sine);
}

hscm_status hscm_check_spacing(double spacing) {
    return spacing >= 1e-6 && spacing <= 1e6 ? HSCM_OK : HSCM_ERROR_SPACING;
}

bool hscm_is_visible(double phase, double spacing, size_t antennas) {
    return fabs(hscm_wrap_phase(phase)) <= 2 * HSCM_PI * (spacing + 0.25 / (double)antennas);
}

double hscm_overlap(double phase, size_t antennas) {
    const double below = (double)antennas * sin(phase / 2);
    const double ratio = fabs(below) > 1e-9 ? sin((double)antennas * phase / 2) / below : 1;
    return ratio * ratio;
}

void hscm_inverse_fft(cx *z, size_t size, size_t count) {
    for (size_t half = 1; half < size; half *= 2) {
        const cx turn = hscm_phasor(HSCM_PI / (double)half);
        cx twiddle = {1, 0};
        for (size_t k = 0; k < half; k++, twiddle = cx_mul(twiddle, turn)) {
            for (size_t i = k; i < size * count; i += 2 * half) {
                const cx odd = cx_mul(z[i + half], twiddle);
                z[i + half] = cx_sub(z[i], odd);
                z[i] = cx_add(z[i], odd);
            }
        }
    }
}

size_t hscm_fft_size(size_t least) {
    size_t size = 1;
    while (size < least) {
        size *= 2;
    }
    return size;
}

size_t hscm_reverse_bits(size_t index, size_t size) {
    size_t reversed = 0;
    for (; size > 1; size /= 2, index /= 2) {
        reversed = 2 * reversed + index % 2;
    }
    return reversed;
}

bool hscm_cholesky(double *matrix, size_t size) {
    for (size_t i = 0; i < size; i++) {
        double *row = matrix + i * size;
        for (size_t j = 0; j <= i; j++) {
            const double *other = matrix + j * size;
            double sum = row[j];
            for (size_t k = 0; k < j; k++) {
                sum -= row[k] * other[k];
            }
            if (j == i && !(sum > 0)) {
                return false;
            }
            row[j] = j == i ? sqrt(sum) : sum / other[j];
        }
    }
    return true;
}

void hscm_cholesky_solve(const double *factor, size_t size, double *vector) {
    for (size_t i = 0; i < size; i++) {
        for (size_t k = 0; k < i; k++) {
            vector[i] -= factor[i * size + k] * vector[k];
        }
        vector[i] /= factor[i * size + i];
    }
    for (size_t i = size; i-- > 0;) {
        vector[i] /= factor[i * size + i];
        for (size_t k = 0; k < i; k++) {
            vector[k] -= factor[i * size + k] * vector[i];
        }
    }
}

void hscm_sort_sources(hscm_result *result) {
    for (size_t i = 1; i < result->count; i++) {
        const hscm_source source = result->sources[i];
        size_t at = i;
        for (; at > 0 && result->sources[at - 1].angle > source.angle; at--) {
            result->sources[at] = result->sources[at - 1];
        }
        result->sources[at] = source;
    }
}
