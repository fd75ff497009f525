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

/* Only station.c needs this. Between two blocks of the sweep, it programs a data beam's phases,
 * fills `block` through that beam once it has settled, and lets the sweep's beam settle again. */
void radio_receive(const uint16_t *phases, int16_t *block);

/* Sleeps until an interrupt has come. */
void radio_wait(void);

#endif
