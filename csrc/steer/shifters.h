/* The phase shifters of one beam. They count chain after chain, as in a table of weights.
 *
 * A slot is an antenna's place in the order in which the chains read the antennas. Whatever varies
 * by antenna is stored by slot, so that each chain reads `reach` adjacent values.
 */
#ifndef HSCM_SHIFTERS_H
#define HSCM_SHIFTERS_H

#include "../array/network.h"

typedef struct {
    size_t ports;
    size_t chains; /* these and the slots count both ports */
    size_t reach;
    size_t count;
    size_t slots;
    bool shared;        /* every chain reads every slot of its port */
    uint32_t bits;      /* 0 for any phase */
    const float *table; /* a beam that gives each shifter's modulus, or NULL if all are 1 */
    uint16_t *antennas; /* [slots]: each one's antenna within its port */
    cx *gains;          /* [count]: modulus * antenna's gain * chain's scale */
    real *scales;       /* [chains]: what gives a chain the noise of one antenna; 0 if it is idle */
} hscm_shifters;

/* The caller has set the three buffers. */
hscm_status hscm_shifters_init(hscm_shifters *shifters, const hscm_network *network, uint32_t bits);

HSCM_INLINE size_t port_of_chain(const hscm_shifters *shifters, size_t chain) {
    return shifters->ports > 1 && 2 * chain >= shifters->chains;
}

HSCM_INLINE size_t first_slot(const hscm_shifters *shifters, size_t chain) {
    return (shifters->shared ? port_of_chain(shifters, chain) : chain) * shifters->reach;
}

/* A value's phase as a complex number of modulus 1; that of zero is 1. */
cx hscm_unit_phasor(cx value);

/* Moves a phasor to the nearest that a shifter can set, unless that is more than `limit` of the
 * step between two away. Returns whether it did. */
bool hscm_round_phasor(const hscm_shifters *shifters, cx *phasor, real limit);

/* Turns each chain's phasors together, which changes no SINR, so that rounding moves them least. */
void hscm_align_phasors(const hscm_shifters *shifters, cx *phasors);

/* Returns false if the weights are all zero. */
bool hscm_read_phasors(const hscm_shifters *shifters, const float *weights, cx *phasors);

void hscm_write_phasors(const hscm_shifters *shifters, const cx *phasors, hscm_beam *beam);

#endif
