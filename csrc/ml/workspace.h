/* The search's memory. */
#ifndef HSCM_WORKSPACE_H
#define HSCM_WORKSPACE_H

#include "search/search.h"

hscm_status hscm_check_search(const hscm_plan *plan, uint32_t capacity);

/* Hands out every buffer from `work`, after the searcher's own place there. What is left stores the
 * swings and the prepared sweep. Returns false if that has no room for one batch. */
bool hscm_lay_out_searcher(hscm_searcher *searcher, size_t capacity, void *work, size_t size);

/* locate.c: hscm_locate() once its pointers, sizes and memory are checked. */
hscm_status hscm_run_search(const hscm_array *array, const float *means, const uint32_t *snapshots,
                            const hscm_search *search, hscm_scene *scene, void *work, size_t size);

#endif
