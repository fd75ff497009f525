/* Pages that fault, under Linux and on the emulated Arm boards. Include this first.
 *
 * Pages 0, 2, ... 2 * ROWS are guards, and so is the one that follows MEMORY_PAGES more.
 */
#ifndef HSCM_TEST_GUARD_PAGES_H
#define HSCM_TEST_GUARD_PAGES_H

#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier) */

#include "support.h"

#ifdef __linux__
enum { PAGE = 65536, MEMORY_PAGES = 5, ARENA_ALIGNMENT = PAGE };
#else
enum { PAGE = 32768, MEMORY_PAGES = 5, ARENA_ALIGNMENT = 8 * PAGE };
#endif
enum { ROWS = 12, LAST_PAGE = 2 * ROWS + MEMORY_PAGES + 1 };

static char arena[(LAST_PAGE + 1) * PAGE + ARENA_ALIGNMENT];

static inline char *page(size_t index) {
    return arena + (0 - (uintptr_t)arena) % ARENA_ALIGNMENT + index * PAGE;
}

static inline int is_guard(size_t index) {
    return index == LAST_PAGE || (index / 2 <= ROWS && index % 2 == 0);
}

#ifdef __linux__
#include <signal.h>
#include <sys/mman.h>

static inline void raise_guards(void) {
    for (size_t index = 0; index <= LAST_PAGE; index++) {
        CHECK(!is_guard(index) || mprotect(page(index), PAGE, PROT_NONE) == 0);
    }
}

static inline void leave(int signal_number) {
    (void)signal_number;
    _Exit(0);
}

static inline void expect_fault(void) {
    CHECK(fflush(stdout) == 0 && signal(SIGSEGV, leave) != SIG_ERR);
}

#else /* A fault resets the board, which ends QEMU under -no-reboot. */
#include "bare.h"

static char *heap;

/* What newlib asks of a system. */
void *_sbrk(ptrdiff_t bytes) {
    heap += bytes;
    return heap - bytes;
}

int _write(int file, const char *bytes, int count) {
    (void)file;
    for (int i = 0; i < count; i++) {
        board_write((uint8_t)bytes[i]);
    }
    return count;
}

void _exit(int status) {
    (void)status;
    __builtin_trap();
}

#ifndef __ARM_FEATURE_UNALIGNED
/* Newlib's own makes unaligned accesses, which this build traps. */
__attribute__((used)) void *memcpy(void *to, const void *from, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ((volatile char *)to)[i] = ((const char *)from)[i];
    }
    return to;
}
#endif

static inline void start_board(void) {
    heap = board_init().memory;
    (void)setvbuf(stdout, NULL, _IONBF, 0);
}

#if __ARM_ARCH_PROFILE == 'A'
#define STARTS REGISTER(0x003f0000U) /* a word that start-up leaves alone */
#define RESET_KEY REGISTER(0xf8000008U)
#define RESET REGISTER(0xf8000200U)

extern uint32_t board_sections[];

/* The Zynq's RAM is mapped again, in pages of 4 KiB. */
static inline void raise_guards(void) {
    static uint32_t small_pages[4][256] __attribute__((aligned(1024)));
    if (STARTS++) { /* after a fault */
        RESET_KEY = 0xdf0d;
        for (RESET = 1;;) {
        }
    }
    start_board();
    for (uint32_t address = 4U << 20; address < 8U << 20; address += 4096) {
        const int forbidden = is_guard((address - (uintptr_t)page(0)) / PAGE);
        small_pages[(address >> 20) - 4][address >> 12 & 255] = forbidden ? 0 : address | 0x72U;
    }
    for (uint32_t section = 0; section < 4; section++) {
        board_sections[4 + section] = (uintptr_t)small_pages[section] | 1U;
    }
    __asm__ volatile("dsb\n\tmcr p15, 0, r0, c8, c7, 0\n\tisb" ::: "memory");
}

#else
#define CONFIGURATION REGISTER(0xe000ed14U)
#define MPU_CONTROL REGISTER(0xe000ed94U)
#define MPU_REGION REGISTER(0xe000ed98U)
#define MPU_BASE REGISTER(0xe000ed9cU)
#define MPU_EXTENT REGISTER(0xe000eda0U)

static inline void raise_guards(void) {
    start_board();
#if __ARM_ARCH < 8 /* A region forbids eight pages, save those that it exempts. */
    for (uint32_t first = 0; first <= LAST_PAGE; first += 8) {
        uint32_t exempt = 0;
        for (uint32_t i = 0; i < 8; i++) {
            exempt |= (uint32_t)!is_guard(first + i) << i;
        }
        MPU_REGION = 1 + first / 8;
        MPU_BASE = (uintptr_t)page(first);
        MPU_EXTENT = exempt << 8 | 17U << 1 | 1U;
    }
#else              /* Regions allow what lies between the guards, and nothing else is mapped. */
    uintptr_t start = 0;
    uint32_t region = 0;
    for (uint32_t index = 0; index <= LAST_PAGE + 1; index++) {
        if (is_guard(index) || index > LAST_PAGE) {
            MPU_REGION = region++;
            MPU_BASE = start;
            MPU_EXTENT = ((index > LAST_PAGE ? 0xe0000000U : (uintptr_t)page(index)) - 32) | 1U;
            start = (uintptr_t)page(index + 1);
        }
    }
    MPU_CONTROL = 1;
#endif
#ifndef __ARM_FEATURE_UNALIGNED
    CONFIGURATION |= 8U; /* UNALIGN_TRP */
#endif
    __asm__ volatile("dsb\n\tisb" ::: "memory");
}
#endif

static inline void expect_fault(void) {
}
#endif
#endif
