/* The kernels in plain C, which define what every other back end must give. */
#include "kernels.h"

void hscm_portable_q15(const hscm_chunk *chunk, int64_t *sums) {
    const size_t chains = chunk->chains;
    const size_t step = 2 * chunk->snapshot_stride;
    const int16_t *samples = chunk->samples;
    for (size_t a = 0; a < chains; a++) {
        const int16_t *x = samples + 2 * a * chunk->chain_stride;
        for (size_t b = 0; b <= a; b++) {
            const int16_t *y = samples + 2 * b * chunk->chain_stride;
            int64_t re = 0;
            int64_t im = 0;
            for (size_t k = 0; k < chunk->snapshots * step; k += step) {
                /* Two products of -32768 overflow an int32 when added, never when subtracted. */
                re += (int64_t)((int32_t)x[k] * y[k]) + (int64_t)((int32_t)x[k + 1] * y[k + 1]);
                im += (int32_t)x[k + 1] * y[k] - (int32_t)x[k] * y[k + 1];
            }
            sums[a * chains + b] += re;
            sums[b * chains + a] += im; /* zero on the diagonal */
        }
    }
}

/* The samples are volatile, so that exactly they are read. GCC 12 would otherwise load each along
 * with the lane's next one, which for the last lies past the block. */
void hscm_portable_f32(const hscm_chunk *chunk, double *sums) {
    const size_t chains = chunk->chains;
    const size_t step = 2 * chunk->snapshot_stride;
    const float *samples = chunk->samples;
    for (size_t a = 0; a < chains; a++) {
        const volatile float *x = samples + 2 * a * chunk->chain_stride;
        for (size_t b = 0; b <= a; b++) {
            const volatile float *y = samples + 2 * b * chunk->chain_stride;
            float re[HSCM_LANES];
            float im[HSCM_LANES];
            for (size_t lane = 0; lane < HSCM_LANES; lane++) {
                float rr = 0;
                float ii = 0;
                float ir = 0;
                float ri = 0;
                for (size_t k = lane; k < chunk->snapshots; k += HSCM_LANES) {
                    const float x_re = x[k * step];
                    const float x_im = x[k * step + 1];
                    const float y_re = y[k * step];
                    const float y_im = y[k * step + 1];
                    rr += x_re * y_re;
                    ii += x_im * y_im;
                    ir += x_im * y_re;
                    ri += x_re * y_im;
                }
                re[lane] = rr + ii;
                im[lane] = ir - ri;
            }
            sums[a * chains + b] += (double)((re[0] + re[2]) + (re[1] + re[3]));
            if (a != b) {
                sums[b * chains + a] += (double)((im[0] + im[2]) + (im[1] + im[3]));
            }
        }
    }
}
