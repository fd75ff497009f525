/* The search's memory, and the sweep that it works on. */
#ifndef HSCM_WORKSPACE_H
#define HSCM_WORKSPACE_H

#include "search/search.h"

hscm_status hscm_check_search(const hscm_plan *plan, uint32_t capacity);

/* Hands out every buffer from `work`, after the searcher's own place there. What is left stores the
 * swings and the prepared sweep. Returns false if that has no room for one batch. */
bool hscm_lay_out_searcher(hscm_searcher *searcher, size_t capacity, void *work, size_t size);

/* Checks the array and the options, and sets up a searcher at the start of `work`. */
hscm_status hscm_open_search(const hscm_array *array, uint32_t capacity, const hscm_search *search,
                             void *work, size_t size);

/* Checks and prepares a sweep, and renews the budget. `chosen` is NULL for all the plan's beams, or
 * else has the indices of `beams` of them. The pointers must last while the search goes on. */
hscm_status hscm_take_sweep(hscm_searcher *searcher, const float *means, const uint32_t *snapshots,
                            const uint16_t *chosen, size_t beams, uint32_t budget);

/* locate.c: hscm_locate() once its pointers, sizes and memory are checked. */
hscm_status hscm_run_search(const hscm_array *array, const float *means, const uint32_t *snapshots,
                            const hscm_search *search, hscm_scene *scene, void *work, size_t size);

#endif
