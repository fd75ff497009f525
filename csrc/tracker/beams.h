/* Which beams to sweep next. */
#ifndef HSCM_TRACKER_BEAMS_H
#define HSCM_TRACKER_BEAMS_H

#include "../ml/search/searcher.h"

/* Indices into the plan's beams, ascending. */
typedef struct {
    uint16_t *beams;
    uint32_t count;
} hscm_beam_list;

typedef struct {
    uint32_t lists;    /* of one beam, so far */
    uint32_t turn;     /* the path that chooses first */
    uint32_t explorer; /* the last beam that was taken to look for newcomers */
} hscm_rota;

/* Chooses `count` beams: one in turn, and the others for the listed paths of `best`. */
void hscm_choose_beams(hscm_searcher *searcher, hscm_rota *rota, uint32_t count,
                       hscm_beam_list *list);

#endif
