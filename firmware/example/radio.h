/* What the example needs from a receiver. radio_simulated.c stands in for a real driver. */
#ifndef RADIO_H
#define RADIO_H

#include <stdint.h>

/* Snapshots in a DMA block. */
#define RADIO_BLOCK 64u

/* Sets each shifter's phase, in 1/65536 turn, and discards the samples taken so far. */
void radio_program(const uint16_t *phases);

/* Waits for the next block: (I, Q) by chain, then by snapshot. It is valid until the next call. */
const int16_t *radio_wait(void);

#endif
