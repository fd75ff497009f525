/* The score of one more path, on a lattice of directions.
 *
 * On a grid the lattice covers one period. A subarray's pattern changes slowly with the direction,
 * and the step of phase between subarrays quickly. So the pattern is held fixed over each cell of
 * chains_along points. In the standard sweep it is one number for all chains, and the rest repeats
 * from cell to cell.
 */
#include "lattice.h"

#define PEAK_WORK 10u /* multiply-adds, to tell whether a point is a peak */

/* One batch's part of a scan. */
typedef struct {
    const hscm_likelihood *likelihood;
    const hscm_lattice *lattice;
    const clanes *excess; /* for an echo: level * (P - C) h, whitened; otherwise NULL */
    lanes loudness;       /* for an echo: |level * h|^2, whitened */
    lanes snapshots;
    lanes *sums;      /* of the batch's port */
    clanes *probe;    /* [chains]: the response under test */
    clanes *patterns; /* [chains] */
} batch_scan;

typedef struct {
    clanes score;
    lanes information;
} probe_score;

/* For a new signal the score is b^H (P - C) b, whitened, and the information |b|^4. */
HSCM_INLINE probe_score score_probe(const batch_scan *scan) {
    const hscm_terms *terms = &scan->likelihood->terms;
    const size_t chains = terms->factor.size;
    const clanes *probe = scan->probe;
    hscm_whiten(&terms->factor, scan->probe, 1);
    lanes energy = lanes_of(0);
    clanes score = cl_zero();
    for (size_t b = 0; b < chains; b++) {
        energy = cl_add_norm(energy, probe[b]);
        if (scan->excess) {
            score = cl_add_mul_conj(score, scan->excess[b], probe[b]);
            continue;
        }
        clanes sum = cl_zero();
        const clanes *entry = terms->quotient + TRIANGLE(b) + b;
        for (size_t a = b; a < chains; a++, entry += a) {
            sum = cl_add_mul_conj(sum, probe[a], *entry);
        }
        score.re = cl_add_norm(score.re, sum);
    }
    if (!scan->excess) {
        score.re -= energy;
    }
    const lanes snapshots = scan->snapshots;
    return (probe_score){cl_scale(score, snapshots),
                         snapshots * energy * (scan->excess ? scan->loudness : energy)};
}

HSCM_INLINE void add_probe(const batch_scan *scan, size_t point, probe_score probe, lanes factor) {
    lanes *sum = scan->sums + POINT_SUMS * point;
    sum[POINT_SCORE_RE] = MUL_ADD(sum[POINT_SCORE_RE], probe.score.re, factor);
    sum[POINT_INFORMATION] = MUL_ADD(sum[POINT_INFORMATION], probe.information * factor, factor);
    if (scan->excess) {
        sum[POINT_SCORE_IM] = MUL_ADD(sum[POINT_SCORE_IM], probe.score.im, factor);
    }
}

/* The patterns, times the steps of phase between subarrays at a point of the lattice. */
HSCM_INLINE void write_probe(const batch_scan *scan, size_t column, size_t row) {
    const hscm_network *network = scan->likelihood->terms.network;
    const hscm_lattice *lattice = scan->lattice;
    const cx across = scan->likelihood->roots[column % lattice->phases[0]];
    const cx up = scan->likelihood->roots[lattice->phases[0] + row % lattice->phases[1]];
    cx row_phase = {1, 0};
    for (size_t chain = 0; chain < network->chains; row_phase = cx_mul(row_phase, up)) {
        cx phase = row_phase;
        for (const size_t end = chain + network->chains_along[0]; chain < end; chain++) {
            scan->probe[chain] = cl_mul(scan->patterns[chain], cl_of(phase));
            phase = cx_mul(phase, across);
        }
    }
}

/* In radians: the step of phase between antennas at the middle of a cell. */
static real cell_step(const batch_scan *scan, size_t axis, real cell) {
    const real points = (real)scan->likelihood->terms.network->chains_along[axis];
    return 2 * REAL_PI * (cell * points + (points - 1) / 2) / (real)scan->lattice->points[axis];
}

void hscm_scan_standard(const batch_scan *scan, const cx halves[AXES], const cx turns[AXES]);
LANE_KERNEL(hscm_scan_standard,
            (const batch_scan *scan, const cx halves[AXES], const cx turns[AXES]),
            (scan, halves, turns)) {
    const hscm_terms *terms = &scan->likelihood->terms;
    const hscm_network *network = terms->network;
    const hscm_lattice *lattice = scan->lattice;
    lanes *const gains[AXES] = {scan->likelihood->sweep_gains,
                                scan->likelihood->sweep_gains + lattice->cells[0]};
    for (size_t axis = 0; axis < AXES; axis++) {
        hscm_sweep_gains(network, &terms->batch.setting, axis, halves[axis], turns[axis],
                         lattice->cells[axis], gains[axis]);
    }
    for (size_t cell = 0; cell < lattice->cells[0] + lattice->cells[1] && !scan->excess; cell++) {
        gains[0][cell] *= gains[0][cell];
    }
    for (size_t chain = 0; chain < network->chains; chain++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the scratch is never NULL */
        scan->patterns[chain] = (clanes){terms->batch.setting.scales[chain], lanes_of(0)};
    }
    for (size_t up = 0; up < lattice->phases[1]; up++) {
        for (size_t across = 0; across < lattice->phases[0]; across++) {
            write_probe(scan, across, up);
            const probe_score probe = score_probe(scan);
            const lanes *row_gain = gains[1] + up / network->chains_along[1];
            for (size_t row = up; row < lattice->points[1]; row += lattice->phases[1]) {
                const lanes *gain = gains[0] + across / network->chains_along[0];
                const size_t end = (row + 1) * lattice->points[0];
                for (size_t point = end - lattice->points[0] + across; point < end;
                     point += lattice->phases[0], gain += lattice->density[0]) {
                    add_probe(scan, point, probe, *gain * *row_gain);
                }
                row_gain += lattice->density[1];
            }
        }
    }
}

void hscm_scan_cell(const batch_scan *scan, size_t across, size_t up);
LANE_KERNEL(hscm_scan_cell, (const batch_scan *scan, size_t across, size_t up),
            (scan, across, up)) {
    const hscm_network *network = scan->likelihood->terms.network;
    const size_t *along = network->chains_along;
    const cx steps[AXES] = {cx_phasor(cell_step(scan, 0, (real)across)),
                            cx_phasor(cell_step(scan, 1, (real)up))};
    hscm_subarray_patterns(network, steps, scan->patterns);
    for (size_t row = up * along[1]; row < (up + 1) * along[1]; row++) {
        for (size_t column = across * along[0]; column < (across + 1) * along[0]; column++) {
            write_probe(scan, column, row);
            add_probe(scan, row * scan->lattice->points[0] + column, score_probe(scan),
                      lanes_of(1));
        }
    }
}

void hscm_scan_free(const batch_scan *scan);
LANE_KERNEL(hscm_scan_free, (const batch_scan *scan), (scan)) {
    const hscm_terms *terms = &scan->likelihood->terms;
    const hscm_lattice *lattice = scan->lattice;
    for (size_t point = lattice->first; point < lattice->end; point++) {
        const hscm_wave wave = {.direction = lattice_direction(lattice, point)};
        hscm_respond(terms->network, &terms->batch.setting, &wave, 1, scan->probe);
        add_probe(scan, point - lattice->first, score_probe(scan), lanes_of(1));
    }
}

/* A sweep of one beam leaves the other lanes free to take further points. */
void hscm_scan_by_lane(const batch_scan *scan);
LANE_KERNEL(hscm_scan_by_lane, (const batch_scan *scan), (scan)) {
    const hscm_likelihood *likelihood = scan->likelihood;
    const hscm_lattice *lattice = scan->lattice;
    for (size_t first = lattice->first; first < lattice->end; first += LANES) {
        hscm_direction directions[LANES];
        for (size_t lane = 0; lane < LANES; lane++) {
            directions[lane] = lattice_direction(lattice, first + lane);
        }
        hscm_respond_by_lane(likelihood->terms.network, directions,
                             (clanes *)likelihood->sweep_gains, scan->probe);
        const probe_score probe = score_probe(scan);
        for (size_t lane = 0; lane < LANES && first + lane < lattice->end; lane++) {
            lanes only = lanes_of(0);
            LANE(only, lane) = 1;
            add_probe(scan, first + lane - lattice->first, probe, only);
        }
    }
}

static void listen_for_echo(batch_scan *scan, size_t signal, clanes *excess) {
    const hscm_terms *terms = &scan->likelihood->terms;
    const size_t chains = terms->factor.size;
    const lanes level = *swing_of(terms, signal) * power_of(terms, signal);
    for (size_t chain = 0; chain < chains; chain++) {
        scan->probe[chain] = cl_scale(vector_of(terms, signal)[chain], level);
    }
    hscm_whiten(&terms->factor, scan->probe, 1);
    hscm_apply_excess(terms->quotient, scan->probe, excess, chains);
    scan->excess = excess;
    scan->loudness = lanes_of(0);
    for (size_t chain = 0; chain < chains; chain++) {
        scan->loudness = cl_add_norm(scan->loudness, scan->probe[chain]);
    }
}

static void scan_part(hscm_likelihood *likelihood, const hscm_lattice *lattice, size_t signal) {
    const hscm_network *network = likelihood->terms.network;
    clanes *scratch = likelihood->terms.ray;
    batch_scan scan = {.likelihood = likelihood,
                       .lattice = lattice,
                       .probe = scratch,
                       .patterns = scratch + network->chains};
    cx halves[AXES];
    cx turns[AXES];
    for (size_t axis = 0; axis < AXES; axis++) {
        halves[axis] = cx_phasor(cell_step(&scan, axis, 0) / 2);
        turns[axis] = cx_phasor((cell_step(&scan, axis, 1) - cell_step(&scan, axis, 0)) / 2);
    }
    const size_t sums = POINT_SUMS * (lattice->end - lattice->first);
    memset(likelihood->sums, 0, network->ports * sums * sizeof(lanes));
    for (size_t batch = 0; batch < all_batches(&likelihood->sweep); batch++) {
        hscm_enter_batch(&likelihood->terms, &likelihood->sweep, batch);
        scan.sums = likelihood->sums + likelihood->terms.port * sums;
        scan.snapshots = *likelihood->terms.batch.snapshots;
        if (signal != NEW_SIGNAL) {
            listen_for_echo(&scan, signal, scratch + 2 * network->chains);
        }
        if (network->shared && network->beams == 1 && LANES > 1) {
            scan.snapshots = lanes_of(LANE(scan.snapshots, 0));
            hscm_scan_by_lane(&scan);
        } else if (network->shared) {
            hscm_scan_free(&scan);
        } else if (network->closed_form && !likelihood->terms.batch.setting.reweighted) {
            hscm_scan_standard(&scan, halves, turns);
        } else {
            for (size_t cell = 0; cell < lattice->cells[0] * lattice->cells[1]; cell++) {
                hscm_scan_cell(&scan, cell % lattice->cells[0], cell / lattice->cells[0]);
            }
        }
    }
}

/* Multiply-adds a beam. */
static size_t scan_work(const hscm_network *network, const hscm_lattice *lattice) {
    const size_t points = lattice->end - lattice->first;
    const size_t antennas = network->geometry->antennas;
    const size_t probe = 4 * network->chains * (network->chains + 3);
    if (network->closed_form) {
        return probe * lattice->phases[0] * lattice->phases[1] + 5 * points +
               24 * (lattice->cells[0] + lattice->cells[1]);
    }
    return network->shared ? points * (probe + antennas * (40 + 4 * network->chains))
                           : points * probe + lattice->cells[0] * lattice->cells[1] * 5 * antennas;
}

/* Sets the part in hand to the one that starts at `first`, and returns its work. */
static uint64_t take_part(const hscm_likelihood *likelihood, const hscm_model *model,
                          hscm_lattice *lattice, size_t first) {
    const size_t points = lattice->points[0] * lattice->points[1];
    const size_t room = HSCM_SCAN_POINTS_(model->geometry->antennas, model->geometry->axes);
    lattice->first = first;
    lattice->end = first + room < points ? first + room : points;
    return hscm_pass_work(likelihood, model, scan_work(likelihood->terms.network, lattice)) +
           PEAK_WORK * (lattice->end - first);
}

uint64_t hscm_scan_work(const hscm_likelihood *likelihood, const hscm_model *model) {
    hscm_lattice lattice = hscm_lattice_of(likelihood->terms.network, true, NULL);
    return take_part(likelihood, model, &lattice, 0);
}

bool hscm_scan(hscm_likelihood *likelihood, hscm_model *model, size_t signal, bool narrow,
               hscm_peaks *found) {
    hscm_lattice lattice = hscm_lattice_of(likelihood->terms.network, narrow, likelihood->roots);
    found->count *= found->next_point > 0;
    hscm_start_pass(&likelihood->terms, model, false);
    while (found->next_point < lattice.points[0] * lattice.points[1]) {
        if (!hscm_pay(likelihood, take_part(likelihood, model, &lattice, found->next_point))) {
            return false;
        }
        scan_part(likelihood, &lattice, signal);
        hscm_pick_peaks(&lattice, likelihood->sums, signal != NEW_SIGNAL, found);
        found->next_point = lattice.end;
    }
    found->next_point = 0;
    return true;
}
