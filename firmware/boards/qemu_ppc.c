/* Lets glibc's libm run under the qemu-ppc of QEMU 7.2.
 *
 * libm uses mffscrn and mffscrni, counting on a processor older than POWER9 to take them for mffs.
 * That QEMU raises SIGILL instead, so the handler here does what such a processor would.
 */
#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier) */

#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <ucontext.h>

#define MFFS 0xfc00048eU
#define OPCODE_BITS 0xfc0007ffU
#define NEXT_INSTRUCTION 32 /* its place among the saved registers */

static void emulate_mffs(int number, siginfo_t *info, void *context) {
    mcontext_t *saved = ((ucontext_t *)context)->uc_mcontext.uc_regs;
    const uint32_t instruction = *(const uint32_t *)info->si_addr;
    if ((instruction & OPCODE_BITS) != MFFS) {
        (void)signal(number, SIG_DFL);
        return;
    }
    memcpy(&saved->fpregs.fpregs[instruction >> 21 & 31], &saved->fpregs.fpscr, sizeof(double));
    saved->gregs[NEXT_INSTRUCTION] += sizeof instruction;
}

__attribute__((constructor)) static void install(void) {
    const struct sigaction action = {.sa_sigaction = emulate_mffs, .sa_flags = SA_SIGINFO};
    (void)sigaction(SIGILL, &action, NULL);
}
