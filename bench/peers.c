/* VOLK's loop over a sweep, and loops that run at the core's arithmetic peak. */
#include <stddef.h>

#include <volk/volk.h>

/* Sums for chains a >= b, from planar complex [beams][chains][snapshots]. */
void volk_sweep_f32(const lv_32fc_t *samples, size_t beams, size_t chains, unsigned snapshots,
                    lv_32fc_t *sums) {
    for (size_t q = 0; q < beams; q++, samples += chains * snapshots) {
        for (size_t a = 0; a < chains; a++) {
            for (size_t b = 0; b <= a; b++) {
                volk_32fc_x2_conjugate_dot_prod_32fc(sums + (q * chains + a) * chains + b,
                                                     samples + a * snapshots,
                                                     samples + b * snapshots, snapshots);
            }
        }
    }
}

/* VOLK's own int16 dot product saturates to 16 bits, so each beam is converted first. */
void volk_convert(const int16_t *samples, unsigned count, float *beam) {
    volk_16i_s32f_convert_32f(beam, samples, 32768, count);
}

void volk_sweep_q15(const int16_t *samples, size_t beams, size_t chains, unsigned snapshots,
                    lv_32fc_t *sums, lv_32fc_t *beam) {
    const unsigned count = 2 * (unsigned)chains * snapshots;
    for (size_t q = 0; q < beams; q++) {
        volk_convert(samples + q * count, count, (float *)beam);
        volk_sweep_f32(beam, 1, chains, snapshots, sums + q * chains * chains);
    }
}

#ifdef __x86_64__
/* Each round is twelve independent multiply-adds, with nothing to load. */
#define PEAK(name, step)                                                                           \
    __attribute__((target("avx2"))) void name(size_t rounds) {                                     \
        __asm__ volatile("vzeroall\n1:\n.irp i,0,1,2,3,4,5,6,7,8,9,10,11\n" step                   \
                         "\n.endr\ndec %0\njnz 1b\nvzeroupper"                                     \
                         : "+r"(rounds)::"cc", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5",     \
                           "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12", "xmm13",     \
                           "xmm14", "xmm15");                                                      \
    }

PEAK(avx2_f32, "vfmadd231ps %%ymm14, %%ymm15, %%ymm\\i")
PEAK(avx2_q15, "vpmaddwd %%ymm14, %%ymm15, %%ymm\\i")
PEAK(avx512_f32, "vfmadd231ps %%zmm14, %%zmm15, %%zmm\\i")
PEAK(avx512_q15, "vpmaddwd %%zmm14, %%zmm15, %%zmm\\i")
#endif
