/* Queues from the handlers to the link. Adding never waits: a row that does not fit is dropped and
 * counted, and the log keeps its newest entries, which the host can ask for again. */
#ifndef KF_TELEMETRY_H
#define KF_TELEMETRY_H

#include "kf_messages.h"
#include "kf_source.h"

/* Powers of two, so that the counters can wrap. */
#define KF_LOG_ENTRIES 256u
#define KF_ROWS 128u

typedef struct {
    uint32_t sample;
    kf_reading_t reading;
} kf_counts_t;

typedef struct {
    uint32_t added, taken; /* both wrap */
} kf_queue_t;

typedef struct {
    int watched;
    kf_wanted_t watch;
    uint32_t trace_wait; /* samples to the next row of the trace */
    uint32_t dropped;    /* rows; wraps */
    uint32_t turn;
    kf_queue_t log_queue, trace_queue, counts_queue;
    kf_log_entry_t log[KF_LOG_ENTRIES];
    kf_trace_t trace[KF_ROWS];
    kf_counts_t counts[KF_ROWS];
} kf_telemetry_t;

/* In a handler, or under the lock. */

/* Returns a numbered entry, with the other fields zero for the caller to fill in. */
kf_log_entry_t *kf_telemetry_log(kf_telemetry_t *telemetry, kf_log_kind_t kind, uint32_t detail);
void kf_telemetry_sample(kf_telemetry_t *telemetry, uint32_t sample, const kf_reading_t *reading,
                         const kf_output_t *out);
/* Null stops every stream. */
void kf_telemetry_watch(kf_telemetry_t *telemetry, const kf_wanted_t *watch);

/* Main loop, unlocked: send one frame if the link is free. */
void kf_telemetry_send(kf_telemetry_t *telemetry, kf_link_t *link);

#endif
