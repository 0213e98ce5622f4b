/* The last seconds of a stream. One thread writes, and never waits. Each reader keeps its own
 * position, and one that falls a whole ring behind loses samples. streams/ring.py mirrors this. */
#ifndef KF_RING_H
#define KF_RING_H

#include "kf_os.h"

typedef struct {
    int64_t index;      /* from the stream's first sample; lost samples leave gaps */
    int64_t arrival;    /* of the packet, by kf_os_now; a file's rows are written ahead of it */
    double stamp;       /* LSL's own time for the sample */
    uint32_t left;      /* samples from this one to the end of its packet */
    uint32_t restarted; /* 1 if the amplifier's counter began again here */
} kf_row_t;

typedef struct {
    int64_t written; /* rows, in whole packets */
    int64_t capacity, channels;
    kf_row_t *row;
    float *value; /* in the stream's own unit */
} kf_ring_t;

static inline kf_row_t *kf_ring_row(const kf_ring_t *ring, int64_t position)
{
    return &ring->row[position % ring->capacity];
}

static inline float *kf_ring_values(const kf_ring_t *ring, int64_t position)
{
    return &ring->value[position % ring->capacity * ring->channels];
}

#endif
