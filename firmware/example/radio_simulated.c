/* A receiver in software: three sources in noise, seen through the header's phases, gains and
 * wiring. After each switch, the ADC rails for SWEEP_SETTLE samples. radio_wait() plays the part
 * of the interrupt. */
#include "radio.h"

#include <math.h>
#include <string.h>

#include "sweep.h"

#define TURN 6.28318531F
#define SOURCES 3u
#define CHAINS_IN_A_ROW (SWEEP_COLUMNS / SWEEP_SUBARRAY_COLUMNS)

#ifndef SWEEP_COLUMNS
#error "This radio simulates a line or a panel. A custom array needs a radio of its own."
#endif

static const float angles[SOURCES] = {-31.3F, 7.7F, 42.1F};
static const float elevations[SOURCES] = {-12.3F, 4.6F, -21.8F}; /* if the array measures them */

static float responses[SWEEP_CHAINS][SOURCES][2];
static uint32_t unsettled;
static uint32_t selected;
static float swing; /* in radians; the middle source swings 5 degrees either way */
static radio_handler *on_block;

/* From -1 to 1, by Marsaglia's xorshift. */
static float uniform(void) {
    static uint32_t state = 1;
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return (float)state * 0x1p-31F - 1;
}

/* sum += a * b */
static void add_product(float *sum, const float *a, const float *b) {
    sum[0] += a[0] * b[0] - a[1] * b[1];
    sum[1] += a[0] * b[1] + a[1] * b[0];
}

static void program(const uint16_t *phases) {
    static const float unity[2] = {1, 0};
    memset(responses, 0, sizeof responses);
    for (size_t source = 0; source < SOURCES; source++) {
        const float rise = SWEEP_ELEVATION ? elevations[source] * (TURN / 360) : 0;
        const float angle = angles[source] + (source == 1 ? 5 * sinf(swing) : 0);
        const float sine = sinf(angle * (TURN / 360));
        const float along = (float)sweep_array.spacing * cosf(rise) * sine;
        const float up = (float)sweep_array.row_spacing * sinf(rise);
        for (size_t m = 0; m < SWEEP_ANTENNAS; m++) {
            const size_t row = m / SWEEP_COLUMNS;
            const size_t column = m % SWEEP_COLUMNS;
            const size_t chain =
                row / SWEEP_SUBARRAY_ROWS * CHAINS_IN_A_ROW + column / SWEEP_SUBARRAY_COLUMNS;
            const float lead = along * (float)column + up * (float)row;
            const float phase = TURN * (lead - (float)phases[m] / 65536);
            const float arrival[2] = {cosf(phase), sinf(phase)};
            const float *gain = sweep_array.gains ? sweep_array.gains + 2 * m : unity;
            add_product(responses[chain][source], arrival, gain);
        }
    }
    unsettled = SWEEP_SETTLE;
}

void radio_start(radio_handler *handler) {
    on_block = handler;
    program(sweep_phases[0]);
}

void radio_select(uint32_t beam) {
    if (beam != selected) {
        swing = beam < selected ? fmodf(swing + 0.01F, TURN) : swing; /* once a sweep */
        selected = beam;
        program(sweep_phases[beam]);
    }
}

static int16_t convert(float value) {
    const float code = value * (4000.0F * SWEEP_CHAINS / SWEEP_ANTENNAS);
    return (int16_t)(unsettled > 0 || code > INT16_MAX ? INT16_MAX
                     : code < INT16_MIN                ? INT16_MIN
                                                       : code);
}

static void fill(int16_t *block) {
    const float noise = sqrtf((float)SWEEP_ANTENNAS / SWEEP_CHAINS);
    for (size_t k = 0; k < RADIO_BLOCK; k++) {
        float signals[SOURCES][2];
        for (size_t source = 0; source < SOURCES; source++) {
            signals[source][0] = uniform();
            signals[source][1] = uniform();
        }
        for (size_t chain = 0; chain < SWEEP_CHAINS; chain++) {
            float sample[2];
            sample[0] = noise * uniform();
            sample[1] = noise * uniform();
            for (size_t source = 0; source < SOURCES; source++) {
                add_product(sample, signals[source], responses[chain][source]);
            }
            int16_t *channel = block + 2 * (k * SWEEP_CHAINS + sweep_chain_order[chain]);
            channel[0] = convert(sample[0]);
            channel[1] = convert(SWEEP_CONJUGATE ? -sample[1] : sample[1]);
        }
        unsettled -= unsettled > 0;
    }
}

void radio_receive(const uint16_t *phases, int16_t *block) {
    const uint32_t left = unsettled;
    program(phases);
    unsettled = 0;
    fill(block);
    program(sweep_phases[selected]);
    unsettled = left;
}

void radio_wait(void) {
    static int16_t block[RADIO_BLOCK * SWEEP_CHAINS * 2];
    fill(block);
    on_block(selected, block);
}
