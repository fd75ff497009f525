/* A Windows process as a board: standard input and output are its UART. */
#include "board.h"

#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#define MEMORY_SIZE ((size_t)64 << 20)

static LARGE_INTEGER start;

board_info board_init(void) {
    (void)_setmode(_fileno(stdin), _O_BINARY);
    (void)_setmode(_fileno(stdout), _O_BINARY);
    (void)setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    /* The page after the memory is reserved and not committed, so a read past the end faults. */
    void *memory = VirtualAlloc(NULL, MEMORY_SIZE + 1, MEM_RESERVE, PAGE_NOACCESS);
    if (!memory || !VirtualAlloc(memory, MEMORY_SIZE, MEM_COMMIT, PAGE_READWRITE)) {
        (void)fputs("the board's memory could not be allocated\n", stderr);
        exit(EXIT_FAILURE);
    }
    return (board_info){"windows", "ns", memory, MEMORY_SIZE, NULL};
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

void board_start_counter(void) {
    (void)QueryPerformanceCounter(&start);
}

uint64_t board_counter(void) {
    LARGE_INTEGER now;
    LARGE_INTEGER rate;
    (void)QueryPerformanceCounter(&now);
    (void)QueryPerformanceFrequency(&rate);
    return (uint64_t)(1e9 * (double)(now.QuadPart - start.QuadPart) / (double)rate.QuadPart);
}
