/* The library's stages as the server runs them. docs/hil.md lists the arguments of each.
 *
 * Arguments come from the wire, so each function checks whatever the library cannot.
 */
#ifndef HIL_STAGES_H
#define HIL_STAGES_H

#include "state.h"

enum { HIL_DIAGONAL = 1, HIL_TOEPLITZ, HIL_OPERATOR };

/* Bits that say which tables the input holds, in this order. */
enum { HIL_WEIGHTS = 1, HIL_GAINS = 2, HIL_POSITIONS = 4, HIL_NETWORK = 8, HIL_TWO_PORTS = 16 };

/* The function that hil_locate() calls. */
enum { HIL_CALL_LOCATE, HIL_CALL_ML };

typedef uint32_t hil_stage(hil_state *state, const uint32_t *arguments);

/* session.c */
hil_stage hil_setup;
hil_stage hil_reserve;
hil_stage hil_array;

/* samples.c */
hil_stage hil_accumulate;
hil_stage hil_format;
hil_stage hil_add;
hil_stage hil_means;
hil_stage hil_give;

/* Returns the input as a block of the format, or NULL if it is too short or memory is full. With
 * HSCM_POINTERS, the input is cut into equal parts, one for each pointer. */
const void *hil_as_block(hil_arena *memory, const hscm_format *format, uint32_t snapshots);

/* covariance.c */
hil_stage hil_reconstruct;

/* finders.c */
hil_stage hil_subspace;
hil_stage hil_ml;
hil_stage hil_locate;

/* A scene on the wire: these doubles, and then those of each path. */
enum { HIL_NOISE, HIL_MISFIT, HIL_FLAGS, HIL_EFFECTS, HIL_WORK, HIL_SCENE_WORDS };
#define HIL_PATH_WORDS 8u

/* A whole number from a double, or 0 if it holds none. */
uint32_t hil_as_bits(double word);

/* The caller has set the scene's paths and their count. */
void hil_read_scene(const double *words, hscm_scene *scene);
void hil_write_path(const hscm_path *path, double *words);

/* tracking.c */
hil_stage hil_learn;
hil_stage hil_learnt;
hil_stage hil_track;
hil_stage hil_feed;
hil_stage hil_update;

/* steering.c */
hil_stage hil_steer;

#endif
