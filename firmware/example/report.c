#include "report.h"

#include "board.h"
#include "sweep.h"

static void print(const char *text) {
    for (; *text; text++) {
        board_write((uint8_t)*text);
    }
}

/* Prints number / unit, for a unit that is a power of ten. */
static void print_number(const char *before, uint32_t number, uint32_t unit) {
    uint32_t place = unit;
    while (number / place >= 10) {
        place *= 10;
    }
    print(before);
    for (; place > 0; place /= 10) {
        board_write((uint8_t)('0' + number / place % 10));
        print(place == unit && unit > 1 ? "." : "");
    }
}

static void print_decimal(const char *before, double value, uint32_t unit) {
    print(before);
    print_number(value < 0 ? "-" : "", (uint32_t)((value < 0 ? -value : value) * unit + 0.5), unit);
}

static void print_tracks(const hscm_tracks *found) {
    print_number("sweep ", found->sweep, 1);
    for (uint32_t i = 0; i < found->count; i++) {
        const hscm_track *track = &found->tracks[i];
        print_number("  #", track->id, 1);
        print_decimal(" ", track->path.angle, 1000);
        if (SWEEP_ELEVATION) {
            print_decimal("/", track->path.elevation, 1000);
        }
    }
    print(found->flags & HSCM_OVERRUN ? "  (overrun)" : "");
    print(found->flags & ~HSCM_OVERRUN ? "  (doubtful)" : "");
}

void report(hscm_status status, const hscm_tracks *found) {
    if (status == HSCM_ERROR_NO_SWEEP) {
        return;
    }
    if (status == HSCM_OK) {
        print_tracks(found);
    } else {
        print(hscm_status_text(status));
    }
    print("\n");
}

void report_beam(hscm_status status, const hscm_service *service, const hscm_beam *beam,
                 uint32_t next_beams) {
    print(status == HSCM_OK ? "SINR/dB" : hscm_status_text(status));
    for (uint32_t user = 0; user < service->users && status == HSCM_OK; user++) {
        print_number("  #", service->tracks->tracks[service->serve[user]].id, 1);
        print_decimal(" ", beam->sinr_db[user], 10);
    }
    print_number("  next sweep ", next_beams, 1);
    print(" beams\n");
}

void report_start(hscm_status status) {
    (void)board_init();
    if (status != HSCM_OK) {
        report(status, NULL);
        for (;;) {
            (void)board_read();
        }
    }
}
