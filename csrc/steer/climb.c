#include "climb.h"
#include "tuning.h"

#include <string.h>

#define HISTORY ((HSCM_CLIMB_VECTORS_ - 5) / 2)

typedef struct {
    real *point;
    real *gradient;
    real value;
} foothold;

typedef struct {
    hscm_climber *climber;
    size_t count;
    foothold here;
    foothold trial;
    real *move;  /* the step to try */
    real *steps; /* [HISTORY][count]: the latest steps, */
    real *falls; /* and by how much each lowered the gradient */
    size_t remembered;
} ascent;

static real dot_moves(const real *a, const real *b, size_t count) {
    real sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

static void add_move(real *sum, const real *move, real factor, size_t count) {
    for (size_t i = 0; i < count; i++) {
        sum[i] += factor * move[i];
    }
}

static real largest_move(const real *move, size_t count) {
    real largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = real_max(largest, MATH(fabs)(move[i]));
    }
    return largest;
}

/* Returns false if the budget does not allow it. */
static bool survey_foothold(hscm_climber *climber, foothold *place) {
    const uint64_t work = climber->work + (4 * HISTORY + 10) * (uint64_t)climber->count;
    if (climber->spent + work > climber->budget) {
        climber->refused = true;
        return false;
    }
    climber->spent += work;
    place->value = climber->hill(climber->context, place->point, place->gradient);
    return true;
}

/* The two loops of L-BFGS. Returns false where there is no way up. */
static bool aim_step(const ascent *state) {
    const size_t count = state->count;
    const size_t known = state->remembered < HISTORY ? state->remembered : HISTORY;
    real *move = state->move;
    real shares[HISTORY];
    memcpy(move, state->here.gradient, count * sizeof *move);
    for (size_t age = 0; age < known; age++) {
        const size_t at = (state->remembered - 1 - age) % HISTORY * count;
        shares[age] = dot_moves(state->steps + at, move, count);
        add_move(move, state->falls + at, -shares[age], count);
    }
    const hscm_climber *climber = state->climber;
    const real stride = climber->stride > 0
                            ? climber->stride
                            : climber->first_move / real_max(largest_move(move, count), REAL_MIN);
    for (size_t i = 0; i < count; i++) {
        move[i] *= stride;
    }
    for (size_t age = known; age-- > 0;) {
        const size_t at = (state->remembered - 1 - age) % HISTORY * count;
        add_move(move, state->steps + at, shares[age] - dot_moves(state->falls + at, move, count),
                 count);
    }
    const real slope = dot_moves(move, state->here.gradient, count);
    return slope > 0 && slope <= REAL_MAX;
}

/* Both vectors are stored over the root of their product, which the two loops then need not divide
 * by. A step along which the hill does not curve down is left out. */
static void remember_step(ascent *state, real length) {
    const real *before = state->here.gradient;
    const real *after = state->trial.gradient;
    real curvature = 0;
    real square = 0;
    for (size_t i = 0; i < state->count; i++) {
        const real fall = before[i] - after[i];
        curvature += fall * length * state->move[i];
        square += fall * fall;
    }
    if (!(curvature > REAL_MIN && square > REAL_MIN)) {
        return;
    }
    const size_t at = state->remembered++ % HISTORY * state->count;
    const real scale = 1 / MATH(sqrt)(curvature);
    for (size_t i = 0; i < state->count; i++) {
        state->steps[at + i] = scale * length * state->move[i];
        state->falls[at + i] = scale * (before[i] - after[i]);
    }
    state->climber->stride = curvature / square;
}

/* Returns what the step gained, or 0 if none was taken. */
static real take_step(ascent *state) {
    real length =
        real_min(state->climber->widest_move / largest_move(state->move, state->count), 1);
    for (size_t attempt = 0; attempt <= BACKTRACKS; attempt++, length /= 4) {
        for (size_t i = 0; i < state->count; i++) {
            state->trial.point[i] = state->here.point[i] + length * state->move[i];
        }
        if (!survey_foothold(state->climber, &state->trial)) {
            break;
        }
        const foothold left = state->here;
        if (state->trial.value > left.value) {
            remember_step(state, length);
            state->here = state->trial;
            state->trial = left;
            return state->here.value - left.value;
        }
    }
    return 0;
}

real hscm_climb(hscm_climber *climber, size_t steps) {
    const size_t count = climber->count;
    real *memory = climber->memory;
    ascent state = {.climber = climber,
                    .count = count,
                    .here = {memory, memory + count, -REAL_INFINITY},
                    .trial = {memory + 2 * count, memory + 3 * count, -REAL_INFINITY},
                    .move = memory + 4 * count,
                    .steps = memory + 5 * count,
                    .falls = memory + (5 + HISTORY) * count};
    memset(state.here.point, 0, count * sizeof *memory);
    const bool standing = survey_foothold(climber, &state.here) && state.here.value >= -REAL_MAX;
    climber->origin = state.here.value;
    for (size_t step = 0; standing && step < steps && aim_step(&state); step++) {
        /* The first step knows no curvature, so its gain says little. */
        if (take_step(&state) <= (step > 0 ? climber->least_gain : 0)) {
            break;
        }
    }
    climber->point = state.here.point;
    return state.here.value;
}
