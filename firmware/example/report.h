/* Prints on the board's UART, without printf. */
#ifndef REPORT_H
#define REPORT_H

#include "hscm/hscm.h"

/* Starts the board. After an error it prints that, and does not return. */
void report_start(hscm_status status);

/* Prints a line of tracks or an error; or nothing, if there was no sweep. */
void report(hscm_status status, const hscm_tracks *found);

/* Prints a line with each user's track and SINR, or with the error, and the next sweep's beams. */
void report_beam(hscm_status status, const hscm_service *service, const hscm_beam *beam,
                 uint32_t next_beams);

#endif
