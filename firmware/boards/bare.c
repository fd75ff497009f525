#include "bare.h"

#include <string.h>

extern uint32_t board_stack_limit[];
extern char board_data_image[], board_data[], board_bss[], board_free[], board_ram_end[];

int main(void);

static size_t distance(const char *from, const char *to) {
    return (uintptr_t)to - (uintptr_t)from;
}

void board_run(void) {
    memcpy(board_data, board_data_image, distance(board_data, board_bss));
    memset(board_bss, 0, distance(board_bss, board_free));
    (void)main();
    for (;;) {
        __asm__ volatile("wfi");
    }
}

board_info board_describe(const char *name, const char *unit) {
    return (board_info){name, unit, board_free, distance(board_free, board_ram_end),
                        board_stack_limit};
}
