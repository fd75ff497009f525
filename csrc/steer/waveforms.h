/* What reaches the chains as separate waveforms. Each takes one of a combiner's nulls.
 *
 * A combiner from the paths alone must null every mode, so for it each mode is a waveform. But a
 * signal's echoes, the errors of its directions and what the array's errors scatter all carry the
 * same one. They add up to one vector at the chains, which a measured combiner cancels with one
 * null. Only spread and squint give a signal more. That vector is unknown when the beam is chosen,
 * so it is drawn several times, with random phases for its parts.
 */
#ifndef HSCM_WAVEFORMS_H
#define HSCM_WAVEFORMS_H

#include "uplink.h"

/* Makes each mode of the beam that has been set a waveform. Diffuse power counts as noise, unless
 * the outputs have been `fitted` and so hold it. */
void hscm_list_modes(hscm_uplink *link, bool fitted);

/* Lists the waveforms that hscm_draw_waveforms() then fills. They are the same for every beam. */
void hscm_list_drawn_waveforms(hscm_uplink *link);

/* The same `draw` has the same phases in every call, and on every target. Draws come in opposite
 * pairs, and two pairs in quadrature, so that a mean over few of them is near the true one. */
void hscm_draw_waveforms(const hscm_uplink *link, uint32_t draw);

/* Adds the waveforms' pulls in that draw to those of the modes that they were made of. */
void hscm_return_pulls(const hscm_uplink *link, uint32_t draw);

/* Writes `covariance` as noise of that power. */
void hscm_noise_covariance(const hscm_uplink *link, real noise);

/* Factors the covariance of the noise and of the other signals' waveforms. Returns the power that
 * is white in it, or 0 if there is no factor. */
real hscm_factor_interference(const hscm_uplink *link, size_t signal);

#endif
