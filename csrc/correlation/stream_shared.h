/* What the stream's files share: a block as the caller holds it, and as the kernels take it. */
#ifndef HSCM_STREAM_SHARED_H
#define HSCM_STREAM_SHARED_H

#include "correlate_shared.h"

/* A checked block. A row is the snapshots of one part, I or Q, of one chain. */
typedef struct {
    const hscm_format *format;
    const void *start; /* of the values, or of the pointers */
    size_t width;      /* bytes of a value */
    size_t chain_gap;  /* bytes from chain to chain, unless each has a pointer */
    size_t part_gap;   /* bytes from a sample's first value to its second, likewise */
    size_t step;       /* bytes from snapshot to snapshot */
    uint32_t chains;
} hscm_raw_block;

hscm_status hscm_check_format(const hscm_format *format, uint32_t arithmetic, uint32_t chains);

/* Describes a block of at least one snapshot. */
hscm_status hscm_open_block(hscm_raw_block *raw, const hscm_stream *stream, const void *block,
                            size_t snapshots);

/* Whether the kernels can read the block where it lies. */
bool hscm_reads_in_place(const hscm_raw_block *raw);

/* Give `count` snapshots from `first` on as plain samples: in place, or converted into `buffer`. */
hscm_chunk hscm_plain_q15(const hscm_raw_block *raw, size_t first, uint32_t count, void *buffer);
hscm_chunk hscm_plain_f32(const hscm_raw_block *raw, size_t first, uint32_t count, void *buffer);

/* Add each chain's sum of I and of Q to one beam's totals. A chunk is as long as a kernel's. */
void hscm_add_totals_q15(const hscm_chunk *chunk, int64_t *totals);
void hscm_add_totals_f32(const hscm_chunk *chunk, double *totals);

#endif
