/* What the example needs from a receiver. radio_simulated.c stands in for a real driver. */
#ifndef RADIO_H
#define RADIO_H

#include <stdint.h>

/* Snapshots in a DMA block. */
#define RADIO_BLOCK 64u

/* Takes a block, (I, Q) by chain and then by snapshot, and the beam that it was taken with. */
typedef void radio_handler(uint32_t beam, const int16_t *block);

/* Selects beam 0 and starts the DMA, whose interrupt calls the handler with each block. */
void radio_start(radio_handler *handler);

/* Programs sweep_phases[beam] from the start of a block, unless that is the beam already. */
void radio_select(uint32_t beam);

/* Sleeps until an interrupt has come. */
void radio_wait(void);

#endif
