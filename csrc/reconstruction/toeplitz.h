/* The `toeplitz` reconstruction: one value for each lag of the whole array. Part of the template.
 *
 * A panel's least-squares weights are the product of two lines', so a line's fit is applied along
 * the rows and then up the columns. A fit gives only the lags from 0 up. The others follow from
 * gamma(-v, -h) = conj(gamma(v, h)).
 */

/* The mean over the pairs of chains that lie `up` rows and `across` columns apart, where the first
 * chain of a pair has the higher index. */
HSCM_INLINE void average_pairs(const hscm_sides *sides, const value *beam, size_t up,
                               int32_t across, value mean[2]) {
    const size_t per_row = sides->across.chains;
    const size_t chains = sides->up.chains * per_row;
    const size_t rows = sides->up.chains - up;
    const size_t columns = per_row - positive_part(across) - positive_part(-across);
    wide re = 0;
    wide im = 0;
    for (size_t row = 0; row < rows; row++) {
        for (size_t column = 0; column < columns; column++) {
            const size_t a = (row + up) * per_row + column + positive_part(across);
            const size_t b = row * per_row + column + positive_part(-across);
            re += beam[a * chains + b];
            im += beam[b * chains + a];
        }
    }
    mean[0] = quotient(re, (uint32_t)(rows * columns), PLAIN_SHIFT);
    mean[1] = up || across ? quotient(im, (uint32_t)(rows * columns), PLAIN_SHIFT) : 0;
}

/* Fills complex [beams across][beams up][offsets up, from 1 - chains][offsets across, from 0]. */
HSCM_INLINE void average_offsets(const hscm_sides *sides, const value *means, value *table) {
    const size_t chains = (size_t)sides->up.chains * sides->across.chains;
    const int32_t rows = (int32_t)sides->up.chains;
    for (size_t q_across = 0; q_across < sides->across.beams; q_across++) {
        for (size_t q_up = 0; q_up < sides->up.beams; q_up++) {
            const value *beam = means + (q_up * sides->across.beams + q_across) * chains * chains;
            for (int32_t up = 1 - rows; up < rows; up++) {
                for (int32_t across = 0; across < (int32_t)sides->across.chains; across++) {
                    if (up >= 0) {
                        average_pairs(sides, beam, (size_t)up, across, table);
                    } else {
                        average_pairs(sides, beam, (size_t)-up, -across, table);
                        table[1] = negated(table[1]);
                    }
                    table += 2;
                }
            }
        }
    }
}

/* The lags of a bin are bin, beams - bin, beams + bin, 2 beams - bin, ... */
static uint32_t next_lag(uint32_t lag, uint32_t beams) {
    const uint32_t rest = lag % beams;
    return lag + (2 * rest < beams ? beams - 2 * rest : 2 * (beams - rest));
}

/* Takes complex [beams][lines][offsets] to complex [lines][lags], and returns the shift. */
HSCM_INLINE int32_t fit_lags(const hscm_plan *side, uint32_t lines, const value *table, value *lags,
                             void *work) {
    transform t = start_transform(side, table, 2 * lines * side->chains, work);
    for (uint32_t bin = 0; 2 * bin <= side->beams && bin < side->antennas; bin++) {
        transform_bin(&t, bin);
        for (uint32_t lag = bin; lag < side->antennas; lag = next_lag(lag, side->beams)) {
            /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a checked plan has beams */
            const bool mirrored = lag % side->beams != bin;
            const uint32_t offset = lag / t.subarray;
            const uint32_t d = lag % t.subarray;
            const uint32_t pairs = side->chains - offset;
            for (size_t line = 0; line < lines; line++) {
                const size_t re = 2 * (line * side->chains + offset);
                value *out = lags + 2 * (line * side->antennas + lag);
                block_lag(&t, lag, mirrored, re, re + 1, t.subarray - d, out);
                if (d > 0 && pairs > 1) {
                    /* The next offset estimates this lag too, at d - S. */
                    const uint32_t weight = pairs * (t.subarray - d) * (t.subarray - d);
                    value next[2];
                    block_lag(&t, lag, mirrored, re + 2, re + 3, d, next);
                    out[0] = merge(out[0], weight, next[0], (pairs - 1) * d * d);
                    out[1] = merge(out[1], weight, next[1], (pairs - 1) * d * d);
                }
            }
        }
    }
    return t.shift;
}

/* Takes complex [rows from 1 - rows][columns from 0] to [columns from 1 - columns][rows from 0]:
 * another half of the same Hermitian plane. */
static void turn_half_plane(const value *half, int32_t rows, int32_t columns, value *turned) {
    const value *origin = half + 2 * (size_t)(rows - 1) * (size_t)columns;
    for (int32_t column = 1 - columns; column < columns; column++) {
        for (int32_t row = 0; row < rows; row++, turned += 2) {
            const ptrdiff_t index = column < 0 ? -row * columns - column : row * columns + column;
            turned[0] = origin[2 * index];
            turned[1] = column < 0 ? negated(origin[2 * index + 1]) : origin[2 * index + 1];
        }
    }
}

/* Returns the shift, as panel_toeplitz() does: the result is scaled by 2^shift. */
static int32_t line_toeplitz(const hscm_plan *plan, const value *means, value *lags, void *work) {
    const hscm_sides sides = hscm_line_sides(plan);
    value *table = work;
    average_offsets(&sides, means, table);
    return fit_lags(plan, 1, table, lags, table + 2 * (size_t)plan->chains * plan->beams);
}

static int32_t panel_toeplitz(const hscm_sides *sides, const value *means, value *lags,
                              void *work) {
    if (hscm_is_one_row(sides)) {
        return line_toeplitz(&sides->across, means, lags, work);
    }
    const hscm_toeplitz_work parts = hscm_lay_out_toeplitz(sides, work);
    value *table = parts.table;
    value *fitted = parts.fitted;
    const size_t rows = sides->up.antennas;
    const size_t columns = sides->across.antennas;
    const uint32_t offsets_up = 2 * sides->up.chains - 1;
    const size_t lags_across = 2 * columns - 1;

    average_offsets(sides, means, table);
    int32_t shift =
        fit_lags(&sides->across, sides->up.beams * offsets_up, table, fitted, parts.transform);
    for (size_t q = 0; q < sides->up.beams; q++) {
        turn_half_plane(fitted + 2 * q * offsets_up * columns, (int32_t)sides->up.chains,
                        (int32_t)columns, table + 2 * q * lags_across * sides->up.chains);
    }
    shift += fit_lags(&sides->up, (uint32_t)lags_across, table, fitted, parts.transform);
    for (size_t up = 0; up < rows; up++) {
        for (size_t across = up ? 0 : columns - 1; across < lags_across; across++, lags += 2) {
            lags[0] = fitted[2 * (across * rows + up)];
            lags[1] = fitted[2 * (across * rows + up) + 1];
        }
    }
    return shift;
}
