/* The correlator for any sample format: hands a block on in runs of plain samples. */
#include "stream_shared.h"

#include <string.h>

size_t hscm_stream_size(hscm_arithmetic arithmetic, uint32_t chains, uint32_t beams) {
    if (hscm_correlator_size(arithmetic, chains, beams) == 0) {
        return 0;
    }
    return HSCM_STREAM_SIZE(arithmetic, chains, beams);
}

/* The bytes of some beams' totals. */
static size_t totals_size(size_t chains, size_t beams) {
    return 2 * sizeof(int64_t) * chains * beams;
}

hscm_status hscm_stream_init(hscm_stream *stream, hscm_arithmetic arithmetic, uint32_t chains,
                             uint32_t beams, const hscm_format *format, void *memory, size_t size) {
    if (!stream) {
        return HSCM_ERROR_NULL;
    }
    hscm_stream fresh = {.format = format ? *format : (hscm_format){0}};
    HSCM_TRY(hscm_check_correlator_shape(arithmetic, chains, beams));
    HSCM_TRY(hscm_check_format(&fresh.format, arithmetic, chains));
    HSCM_TRY(hscm_check_memory(memory, size, HSCM_STREAM_SIZE(arithmetic, chains, beams)));
    HSCM_TRY(hscm_correlator_init(&fresh.correlator, arithmetic, chains, beams, memory, size));
    fresh.totals = (char *)memory + HSCM_CORRELATOR_SIZE(arithmetic, chains, beams);
    fresh.buffer = (char *)fresh.totals + totals_size(chains, beams);
    memset(fresh.totals, 0, totals_size(chains, beams));
    *stream = fresh;
    return HSCM_OK;
}

hscm_status hscm_stream_set_format(hscm_stream *stream, const hscm_format *format) {
    if (!stream || !stream->totals || !format) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_format(format, stream->correlator.arithmetic, stream->correlator.chains));
    if ((format->flags ^ stream->format.flags) & HSCM_REMOVE_DC) {
        return HSCM_ERROR_FORMAT;
    }
    stream->format = *format;
    return HSCM_OK;
}

hscm_status hscm_stream_reset(hscm_stream *stream) {
    if (!stream) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_correlator_reset(&stream->correlator));
    if (stream->format.flags & HSCM_REMOVE_DC) {
        memset(stream->totals, 0, totals_size(stream->correlator.chains, stream->correlator.beams));
    }
    return HSCM_OK;
}

/* Makes every check but the one for finite floats, so that a block cannot fail half way. */
static hscm_status admit_block(hscm_raw_block *raw, const hscm_stream *stream, uint32_t arithmetic,
                               uint32_t beam, const void *block, size_t snapshots, size_t skip) {
    if (!stream) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_correlator(&stream->correlator, arithmetic));
    HSCM_TRY(hscm_check_room(&stream->correlator, beam, skip < snapshots ? snapshots - skip : 0));
    return snapshots > 0 ? hscm_open_block(raw, stream, block, snapshots) : HSCM_OK;
}

hscm_status hscm_stream_add_q15(hscm_stream *stream, uint32_t beam, const void *block,
                                size_t snapshots, size_t skip) {
    hscm_raw_block raw;
    HSCM_TRY(admit_block(&raw, stream, HSCM_Q15, beam, block, snapshots, skip));
    while (skip < snapshots) {
        const uint32_t run =
            hscm_reads_in_place(&raw) ? HSCM_CHUNK_Q15 : HSCM_STREAM_RUN_(HSCM_Q15);
        const hscm_chunk plain =
            hscm_plain_q15(&raw, skip, hscm_at_most(snapshots - skip, run), stream->buffer);
        HSCM_TRY(hscm_accumulate_q15(&stream->correlator, beam, plain.samples, plain.snapshots,
                                     plain.chain_stride, plain.snapshot_stride));
        if (stream->format.flags & HSCM_REMOVE_DC) {
            hscm_add_totals_q15(&plain, (int64_t *)stream->totals + (size_t)2 * raw.chains * beam);
        }
        skip += plain.snapshots;
    }
    return HSCM_OK;
}

hscm_status hscm_stream_add_f32(hscm_stream *stream, uint32_t beam, const void *block,
                                size_t snapshots, size_t skip) {
    hscm_raw_block raw;
    HSCM_TRY(admit_block(&raw, stream, HSCM_F32, beam, block, snapshots, skip));
    const size_t chains = stream->correlator.chains;
    double *totals = (double *)stream->totals + 2 * chains * beam;
    /* The block's totals wait, as its sums do, until it is known to be finite. */
    double *pending_totals = stream->buffer;
    HSCM_TRY(hscm_begin_block_f32(&stream->correlator, beam));
    memcpy(pending_totals, totals, totals_size(chains, 1));
    for (size_t done = skip; done < snapshots;) {
        const hscm_chunk plain =
            hscm_plain_f32(&raw, done, hscm_at_most(snapshots - done, HSCM_CHUNK_F32),
                           pending_totals + 2 * chains);
        hscm_sum_chunk_f32(&stream->correlator, plain);
        if (stream->format.flags & HSCM_REMOVE_DC) {
            hscm_add_totals_f32(&plain, pending_totals);
        }
        done += plain.snapshots;
    }
    HSCM_TRY(
        hscm_end_block_f32(&stream->correlator, beam, skip < snapshots ? snapshots - skip : 0));
    memcpy(totals, pending_totals, totals_size(chains, 1));
    return HSCM_OK;
}
