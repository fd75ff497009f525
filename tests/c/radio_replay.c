/* A radio for the example that replays standard input, and shows the phases that it is given. */
#include <stdio.h>
#include <stdlib.h>

#include "radio.h"
#include "sweep.h"

void radio_program(const uint16_t *phases) {
    (void)fwrite(phases, sizeof *phases, SWEEP_SHIFTERS, stderr);
}

const int16_t *radio_wait(void) {
    static int16_t block[RADIO_BLOCK * SWEEP_CHAINS * 2];
    if (fread(block, sizeof block, 1, stdin) != 1) {
        exit(EXIT_FAILURE);
    }
    return block;
}
