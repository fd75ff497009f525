/* The paths, the shifters, and what the chains put out for one beam. */
#ifndef HSCM_UPLINK_H
#define HSCM_UPLINK_H

#include "hermitian.h"
#include "modes.h"

/* See waveforms.h. */
typedef struct {
    uint32_t signal;
    uint32_t port;
    uint32_t mode; /* whose output it starts from, */
    real scale;    /* and by what factor */
    real scatter;  /* the amplitude at each chain of what the array's errors add to it */
} hscm_waveform_source;

typedef struct {
    hscm_shifters shifters;
    hscm_modes modes;
    const uint32_t *serve;
    size_t users;

    /* Of the beam that was last set. */
    cx *taps;        /* [shifters]: what each multiplies its antenna's signal by */
    cx *outputs;     /* [modes][chains] */
    cx *noise_shape; /* the chains' covariance for noise of power 1, as a triangle, */
    cx *noise_root;  /* and its factor */

    size_t waveform_count;
    hscm_waveform_source *sources; /* [waveforms] */
    cx *waveforms;                 /* [waveforms][chains] */

    cx *covariance;     /* a triangle */
    cx *factor;         /* of that */
    cx *filters;        /* [waveforms][chains]: Q^-1 y */
    cx *waveform_pulls; /* [waveforms][chains]: the rate's derivative by each one's conjugate, */
    cx *pulls;          /* [modes][chains]: and by each output's */
    cx *products;       /* [slots], scratch */
} hscm_uplink;

HSCM_INLINE size_t signal_of_user(const hscm_uplink *link, size_t user) {
    return link->modes.lobes[link->serve[user] * link->shifters.ports].signal;
}

/* A signal's strongest path, as its share of one port. */
HSCM_INLINE size_t lead_on_port(const hscm_uplink *link, size_t signal, size_t port) {
    return signal - signal % link->shifters.ports + port;
}

HSCM_INLINE const cx *response_at_chain(const hscm_uplink *link, size_t path, size_t chain) {
    return link->modes.responses + path * link->shifters.slots + first_slot(&link->shifters, chain);
}

#endif
