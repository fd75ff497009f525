/* A line for the HIL server under QEMU, in place of the UART, on a Cortex-M or RISC-V.
 *
 * QEMU takes about 30 microseconds to pass a byte to a UART. Semihosting reads and writes the
 * emulator's own standard input and output, a whole frame at a time. Link with
 * --wrap=board_read and --wrap=board_write.
 */
#include "board.h"

enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, FOR_READING = 0, FOR_WRITING = 4, ROOM = 2048 };

static uint8_t incoming[ROOM], outgoing[ROOM];
static size_t received, taken, waiting;

static uintptr_t call(uintptr_t operation, uintptr_t first, uintptr_t second, uintptr_t third) {
    const uintptr_t arguments[] = {first, second, third};
#ifdef __riscv
    register uintptr_t result __asm__("a0") = operation;
    register const uintptr_t *block __asm__("a1") = arguments;
    /* The three instructions must have their full width, and lie on one page. */
    __asm__ volatile(".balign 16\n.option push\n.option norvc\n"
                     "slli zero, zero, 0x1f\nebreak\nsrai zero, zero, 7\n.option pop"
                     : "+r"(result)
                     : "r"(block)
                     : "memory");
#else
    register uintptr_t result __asm__("r0") = operation;
    register const uintptr_t *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(block) : "memory");
#endif
    return result;
}

/* Returns the number of bytes that were moved. */
static size_t transfer(uintptr_t operation, const uint8_t *bytes, size_t count) {
    static uintptr_t input;
    static uintptr_t output;
    if (input == output) {
        input = call(SYS_OPEN, (uintptr_t) ":tt", FOR_READING, 3);
        output = call(SYS_OPEN, (uintptr_t) ":tt", FOR_WRITING, 3);
    }
    return count - call(operation, operation == SYS_READ ? input : output, (uintptr_t)bytes, count);
}

static void flush(void) {
    for (size_t sent = 0; sent < waiting;) {
        sent += transfer(SYS_WRITE, outgoing + sent, waiting - sent);
    }
    waiting = 0;
}

uint8_t __wrap_board_read(void) { /* NOLINT(bugprone-reserved-identifier) */
    flush();
    while (taken == received) {
        received = transfer(SYS_READ, incoming, ROOM);
        taken = 0;
    }
    return incoming[taken++];
}

void __wrap_board_write(uint8_t byte) { /* NOLINT(bugprone-reserved-identifier) */
    if (waiting == ROOM) {
        flush();
    }
    outgoing[waiting++] = byte;
}
