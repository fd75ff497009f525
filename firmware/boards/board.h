/* What a board supplies to the HIL server and the example: these functions and a linker script. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;
    const char *unit;      /* of the counter, such as "cycles" */
    void *memory;          /* for the HIL server's buffers, aligned to 8 bytes */
    size_t memory_size;    /* in bytes */
    uint32_t *stack_limit; /* the lowest word of a stack that grows down, or NULL: not measured */
} board_info;

/* Called once, before the rest. */
board_info board_init(void);

/* Waits for a byte. Bytes that arrive while nobody waits may be lost. */
uint8_t board_read(void);

/* Waits until the byte can be sent. */
void board_write(uint8_t byte);

void board_start_counter(void);

/* The count since the last start. */
uint64_t board_counter(void);

#endif
