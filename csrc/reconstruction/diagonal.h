/* The `diagonal` reconstruction: the lags of each block on their own. Part of the template.
 *
 * A panel is first transformed up its columns. That leaves a layer for each vertical lag within a
 * subarray, and the layers are transformed along the rows as a line's means are. A layer is packed
 * as the means, and then holds the imaginary part of each chain with itself.
 */

/* The one lag of a block that falls in the current bin, or in its mirror image. */
typedef struct {
    bool exists;
    bool mirrored;
    int32_t offset;   /* between the two chains, along the side that is transformed */
    int32_t within;   /* d */
    uint32_t lag;     /* modulo 2^32 */
    uint32_t overlap; /* S - |d| */
} bin_lag;

HSCM_INLINE bin_lag lag_in_bin(const transform *t, int32_t offset, bool mirrored) {
    const int32_t beams = (int32_t)t->beams;
    const int32_t subarray = (int32_t)t->subarray;
    const int32_t bin = mirrored ? -(int32_t)t->bin : (int32_t)t->bin;
    const int32_t from_lowest = (bin - (offset - 1) * subarray - 1) % beams;
    const int32_t within = from_lowest + (from_lowest < 0 ? beams : 0) + 1 - subarray;
    const bool own_mirror = t->bin == 0 || 2 * t->bin == t->beams;
    return (bin_lag){.exists = within < subarray && !(mirrored && own_mirror),
                     .mirrored = mirrored,
                     .offset = offset,
                     .within = within,
                     .lag = (uint32_t)(offset * subarray + within),
                     .overlap = (uint32_t)(subarray - (within < 0 ? -within : within))};
}

HSCM_INLINE size_t positive_part(int32_t number) {
    return number > 0 ? (size_t)number : 0;
}

/* Writes one vertical lag of the pairs of chains that have it, for each beam along the rows. */
static void write_layer(const hscm_sides *sides, const transform *t, bin_lag up, value *layers) {
    const size_t per_row = sides->across.chains;
    const size_t chains = sides->up.chains * per_row;
    const size_t packed = chains * chains;
    const size_t layer_size = packed + chains;
    const size_t beam_size = (2 * (size_t)t->subarray - 1) * layer_size;
    value *layer = layers + (size_t)(up.within + (int32_t)t->subarray - 1) * layer_size;
    for (size_t b_row = 0, a_row = (size_t)up.offset; a_row < sides->up.chains; a_row++, b_row++) {
        for (size_t a = a_row * per_row; a < (a_row + 1) * per_row; a++) {
            for (size_t b = b_row * per_row; b < (b_row + 1) * per_row && b <= a; b++) {
                const size_t re = a * chains + b;
                const size_t im = b * chains + a;
                for (size_t q = 0; q < sides->across.beams; q++) {
                    value gamma[2];
                    block_lag(t, up.lag, up.mirrored, q * packed + re, q * packed + im, up.overlap,
                              gamma);
                    layer[q * beam_size + re] = gamma[0];
                    layer[q * beam_size + (a == b ? packed + a : im)] = gamma[1];
                }
            }
        }
    }
}

/* Fills [beams along the rows][vertical lags from 1 - S up][a layer]. Returns the shift. */
static int32_t make_layers(const hscm_sides *sides, const value *means, value *layers, void *work) {
    const uint32_t chains = sides->up.chains * sides->across.chains;
    transform t = start_transform(&sides->up, means, sides->across.beams * chains * chains, work);
    for (uint32_t bin = 0; 2 * bin <= t.beams && bin < sides->up.antennas; bin++) {
        transform_bin(&t, bin);
        for (int32_t i = 0; i < 2 * (int32_t)sides->up.chains; i++) {
            const bin_lag up = lag_in_bin(&t, i / 2, i % 2);
            if (up.exists) {
                write_layer(sides, &t, up, layers);
            }
        }
    }
    return t.shift;
}

/* Writes one lag of the blocks between two rows of chains, and its mirror image. Each goes to the
 * first entry of its block that has the lag. */
HSCM_INLINE void write_edges(const hscm_sides *sides, bool layered, const transform *t,
                             size_t a_row, size_t b_row, int32_t up, bin_lag across,
                             value *matrix) {
    const size_t columns = sides->across.antennas;
    const size_t antennas = sides->up.antennas * columns;
    const size_t per_row = sides->across.chains;
    const size_t chains = sides->up.chains * per_row;
    const size_t height = sides->up.antennas / sides->up.chains;
    const size_t layer = (size_t)(up + (int32_t)height - 1) * chains * (chains + 1);
    const size_t a_column = positive_part(across.offset);
    const size_t b_column = positive_part(-across.offset);
    size_t a = a_row * per_row + a_column;
    size_t b = b_row * per_row + b_column;
    size_t i = (a_row * height + positive_part(up)) * columns + a_column * t->subarray +
               positive_part(across.within);
    size_t j = (b_row * height + positive_part(-up)) * columns + b_column * t->subarray +
               positive_part(-across.within);
    for (size_t n = a_column + b_column; n < per_row; n++, a++, b++) {
        const size_t im = a == b && layered ? chains * chains + a : b * chains + a;
        value gamma[2];
        block_lag(t, across.lag, across.mirrored, layer + a * chains + b, layer + im,
                  across.overlap, gamma);
        value *mirror = matrix + 2 * (j * antennas + i);
        value *own = matrix + 2 * (i * antennas + j);
        mirror[1] = -gamma[1];
        own[1] = gamma[1];
        mirror[0] = own[0] = gamma[0];
        i += t->subarray;
        j += t->subarray;
    }
}

/* Writes one horizontal lag of all the pairs a >= b that have it, at each vertical lag. */
HSCM_INLINE void write_lag(const hscm_sides *sides, bool layered, const transform *t,
                           bin_lag across, value *matrix) {
    const int32_t height = (int32_t)(sides->up.antennas / sides->up.chains);
    for (size_t a_row = 0; a_row < sides->up.chains; a_row++) {
        for (int32_t up = 1 - height; up < height; up++) {
            for (size_t b_row = 0; b_row < a_row; b_row++) {
                write_edges(sides, layered, t, a_row, b_row, up, across, matrix);
            }
            /* A chain's block with itself is Hermitian, so half of its lags are mirror images. */
            if (across.offset > 0 || (across.offset == 0 && up >= (across.within < 0))) {
                write_edges(sides, layered, t, a_row, a_row, up, across, matrix);
            }
        }
    }
}

/* Transforms the layers, or a line's means, into the matrix. Returns the shift. It is inlined so
 * that a line pays nothing for the loops over rows. */
HSCM_INLINE int32_t diagonal_along_rows(const hscm_sides *sides, bool layered, const value *table,
                                        value *matrix, void *work) {
    const uint32_t chains = sides->up.chains * sides->across.chains;
    const uint32_t layers = HSCM_MIN_BEAMS(sides->up.antennas, sides->up.chains);
    const int32_t offsets = (int32_t)sides->across.chains;
    transform t =
        start_transform(&sides->across, table, layers * chains * (chains + layered), work);
    for (uint32_t bin = 0; 2 * bin <= t.beams && bin < sides->across.antennas; bin++) {
        transform_bin(&t, bin);
        for (int32_t offset = sides->up.chains > 1 ? 1 - offsets : 0; offset < offsets; offset++) {
            for (int mirrored = 0; mirrored < 2; mirrored++) {
                const bin_lag across = lag_in_bin(&t, offset, mirrored);
                if (across.exists) {
                    write_lag(sides, layered, &t, across, matrix);
                }
            }
        }
    }
    hscm_fill_blocks(*sides, matrix);
    return t.shift;
}

/* Returns the shift, as panel_diagonal() does: the result is scaled by 2^shift. */
static int32_t line_diagonal(const hscm_plan *plan, const value *means, value *matrix, void *work) {
    const hscm_sides sides = hscm_line_sides(plan);
    return diagonal_along_rows(&sides, false, means, matrix, work);
}

static int32_t panel_diagonal(const hscm_sides *sides, const value *means, value *matrix,
                              void *work) {
    if (hscm_is_one_row(sides)) {
        return line_diagonal(&sides->across, means, matrix, work);
    }
    const hscm_diagonal_work parts = hscm_lay_out_diagonal(sides, work);
    const int32_t shift = make_layers(sides, means, parts.layers, parts.transform);
    return shift + diagonal_along_rows(sides, true, parts.layers, matrix, parts.transform);
}
