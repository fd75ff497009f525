/* A process as a board: standard input and output are its UART. */
#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier) */

#include "board.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#define MEMORY_SIZE ((size_t)64 << 20)
#define PAGE_SIZE_BOUND ((size_t)64 << 10)

static uint64_t start;

board_info board_init(void) {
    (void)setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    /* A read past the end of the memory faults. */
    char *memory = mmap(NULL, MEMORY_SIZE + PAGE_SIZE_BOUND, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED || mprotect(memory + MEMORY_SIZE, PAGE_SIZE_BOUND, PROT_NONE)) {
        perror("the board's memory");
        exit(EXIT_FAILURE);
    }
    return (board_info){"posix", "ns", memory, MEMORY_SIZE, NULL};
}

uint8_t board_read(void) {
    (void)fflush(stdout);
    const int byte = getchar();
    if (byte == EOF) {
        exit(EXIT_SUCCESS);
    }
    return (uint8_t)byte;
}

void board_write(uint8_t byte) {
    (void)putchar(byte);
}

static uint64_t nanoseconds(void) {
    struct timespec now = {0, 0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

void board_start_counter(void) {
    start = nanoseconds();
}

uint64_t board_counter(void) {
    return nanoseconds() - start;
}
