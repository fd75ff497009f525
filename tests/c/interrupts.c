/* Feeds a tracker from the SysTick interrupt of a Cortex-M, at many phases, and compares the bits
 * of its tracks with those of a run without interrupts that drops the same sweeps.
 *
 * sweeps.bin holds Q15 sweeps: (I, Q) by chain, by snapshot, by beam, by sweep.
 */
#include <stdbool.h>

#include "bare.h"
#include "hscm/hscm.h"

#define SYSTICK_CONTROL REGISTER(0xe000e010U)
#define SYSTICK_RELOAD REGISTER(0xe000e014U)
#define SYSTICK_COUNT REGISTER(0xe000e018U)
#define INTERRUPT_STATE REGISTER(0xe000ed04U)
#define VECTOR_TABLE REGISTER(0xe000ed08U)

enum { ANTENNAS = 8, CHAINS = 4, BEAMS = 3, CAPACITY = 2, SWEEPS = 4, PHASES = 120 };
enum { BLOCK = 16, DWELL = 2, SETTLE = 5, BLOCKS = BEAMS * DWELL, VALUES = BLOCK * CHAINS * 2 };

__asm__(".section .rodata\n.balign 4\nfixed: .incbin \"sweeps.bin\"\n.text");
extern const int16_t fixed[SWEEPS * BLOCKS][VALUES];
static float floats[SWEEPS * BLOCKS][VALUES];

static HSCM_MEMORY(memory, HSCM_TRACKER_SIZE(HSCM_F32, ANTENNAS, CHAINS, BEAMS, CAPACITY));
static hscm_tracker tracker;
static hscm_arithmetic arithmetic;

static volatile uint32_t fed;
static volatile bool updating;
static uint32_t most_blocks; /* in one interrupt; several stand for a task that was held up */
static uint32_t longest_gap; /* in ticks */
static volatile uint32_t within_updates, errors;

typedef struct {
    uint32_t sweeps; /* a bit for each that moved the tracks */
    uint32_t hash;
    bool overrun;
} outcome;

static uint32_t below(uint32_t limit) {
    static uint32_t state = 1;
    state = state * 1664525U + 1013904223U;
    return (uint32_t)((uint64_t)state * limit >> 32);
}

static void add_bytes(uint32_t *hash, const void *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        *hash = (*hash ^ ((const uint8_t *)bytes)[i]) * 16777619U;
    }
}

static void start(void) {
    static const hscm_array array = {.plan = {ANTENNAS, CHAINS, BEAMS}, .spacing = 0.5};
    const hscm_tracker_setup setup = {.array = &array,
                                      .capacity = CAPACITY,
                                      .snapshots = DWELL * BLOCK - SETTLE,
                                      .settle = SETTLE,
                                      .arithmetic = arithmetic};
    errors += hscm_tracker_init(&tracker, &setup, memory, sizeof memory) != HSCM_OK;
}

static void feed(uint32_t block) {
    const void *samples = arithmetic == HSCM_Q15 ? (const void *)fixed[block] : floats[block];
    errors += hscm_tracker_feed(&tracker, block / DWELL % BEAMS, samples, BLOCK) != HSCM_OK;
}

static bool update(outcome *run) {
    hscm_tracks found;
    updating = true;
    const hscm_status status = hscm_tracker_update(&tracker, &found);
    updating = false;
    if (status != HSCM_OK) {
        errors += status != HSCM_ERROR_NO_SWEEP;
        return false;
    }
    errors += found.count != 1;
    run->sweeps |= 1U << found.sweep;
    run->overrun |= (found.flags & HSCM_OVERRUN) != 0;
    add_bytes(&run->hash, &found.count, 5 * sizeof(uint32_t));
    add_bytes(&run->hash, &found.noise, 2 * sizeof(double));
    for (size_t i = 0; i < found.count; i++) {
        add_bytes(&run->hash, &found.tracks[i].path, 7 * sizeof(double));
        add_bytes(&run->hash, &found.tracks[i].rate, 2 * sizeof(double) + 2 * sizeof(uint32_t));
    }
    return true;
}

static void start_timer(uint32_t ticks) {
    SYSTICK_RELOAD = ticks;
    SYSTICK_COUNT = 0;
    SYSTICK_CONTROL = 7;
}

/* A gap is as likely to be of any order of size, so that short ones cut the hand-over. */
static uint32_t next_gap(void) {
    return most_blocks == 1 ? longest_gap : 20 + below(longest_gap >> below(10));
}

static void on_tick(void) {
    SYSTICK_CONTROL = 0;
    INTERRUPT_STATE = 1U << 25; /* forgets a tick that came meanwhile */
    within_updates += updating;
    for (uint32_t count = 1 + below(most_blocks); count > 0 && fed < SWEEPS * BLOCKS; count--) {
        feed(fed++);
    }
    if (fed < SWEEPS * BLOCKS) {
        start_timer(next_gap());
    }
}

static outcome run_with_interrupts(void) {
    outcome run = {0};
    start();
    fed = 0;
    start_timer(next_gap());
    while (fed < SWEEPS * BLOCKS) {
        (void)update(&run);
    }
    (void)update(&run);
    return run;
}

/* The other sweeps lack their last beam, and so are dropped. */
static outcome run_without(uint32_t sweeps) {
    outcome run = {0};
    start();
    for (uint32_t block = 0; block < SWEEPS * BLOCKS; block++) {
        if (sweeps >> (block / BLOCKS) & 1U || block % BLOCKS < BLOCKS - DWELL) {
            feed(block);
        }
        (void)update(&run);
    }
    return run;
}

static void print(const char *name, uint32_t number) {
    for (; *name; name++) {
        board_write((uint8_t)*name);
    }
    for (uint32_t place = 100000; place > 0; place /= 10) {
        board_write((uint8_t)('0' + number / place % 10));
    }
}

/* Half of the runs have a steady timer, whose period grows from a tenth of a fit to a third. */
static void compare_runs(void) {
    outcome expected[1U << SWEEPS] = {{0}};
    uint32_t whole = 0;
    uint32_t overruns = 0;
    uint32_t different = 0;
    board_start_counter();
    const uint32_t all = run_without((1U << SWEEPS) - 1).sweeps;
    const uint32_t fit = (uint32_t)board_counter() / SWEEPS;
    within_updates = 0;
    for (uint32_t phase = 0; phase < PHASES; phase++) {
        most_blocks = phase % 2 ? BLOCKS + DWELL : 1;
        longest_gap = phase % 2 ? 2 * fit : fit / 10 + phase * (fit / 4) / PHASES;
        const outcome run = run_with_interrupts();
        if (!expected[run.sweeps].sweeps) {
            expected[run.sweeps] = run_without(run.sweeps);
        }
        whole += run.sweeps == all;
        overruns += run.overrun;
        different += run.hash != expected[run.sweeps].hash;
    }
    print("whole ", whole);
    print(" overruns ", overruns);
    print(" within_updates ", within_updates);
    print(" errors ", errors);
    print(" different ", different);
    board_write('\n');
}

int main(void) {
    static void (*handlers[16])(void) __attribute__((aligned(1024)));
    (void)board_init();
    for (size_t block = 0; block < sizeof fixed / sizeof *fixed; block++) {
        for (size_t i = 0; i < VALUES; i++) {
            floats[block][i] = (float)fixed[block][i] / 3;
        }
    }
    handlers[15] = on_tick;
    VECTOR_TABLE = (uintptr_t)handlers;
    __asm__ volatile("dsb\n\tcpsie i" ::: "memory");
    for (arithmetic = HSCM_Q15; arithmetic <= HSCM_F32; arithmetic++) {
        compare_runs();
    }
    return 0;
}
