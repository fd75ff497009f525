/* A radio for the example that replays standard input, and shows the phases that it programs. */
#include <stdio.h>
#include <stdlib.h>

#include "radio.h"
#include "sweep.h"

static radio_handler *on_block;
static uint32_t selected = UINT32_MAX;

void radio_select(uint32_t beam) {
    if (beam != selected) {
        (void)fwrite(sweep_phases[beam], sizeof(uint16_t), SWEEP_SHIFTERS, stderr);
    }
    selected = beam;
}

void radio_start(radio_handler *handler) {
    on_block = handler;
    radio_select(0);
}

void radio_wait(void) {
    static int16_t block[RADIO_BLOCK * SWEEP_CHAINS * 2];
    if (fread(block, sizeof block, 1, stdin) != 1) {
        exit(EXIT_SUCCESS);
    }
    on_block(selected, block);
}
