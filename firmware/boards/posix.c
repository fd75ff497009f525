/* A process as a board: standard input and output are its UART. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include "board.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t memory[8U << 20];
static uint64_t start;

board_info board_init(void) {
    (void)setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    return (board_info){"posix", "ns", memory, sizeof memory, NULL};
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
