#include "kf_telemetry.h"

#include <string.h>

#define BATCH_WORDS 128

kf_log_entry_t *kf_telemetry_log(kf_telemetry_t *telemetry, kf_log_kind_t kind, uint32_t detail)
{
    kf_queue_t *queue = &telemetry->log_queue;
    kf_log_entry_t *entry = &telemetry->log[queue->added % KF_LOG_ENTRIES];

    memset(entry, 0, sizeof *entry);
    entry->number = queue->added++;
    entry->kind = kind;
    entry->detail = detail;
    if (queue->added - queue->taken > KF_LOG_ENTRIES)
        queue->taken++;
    return entry;
}

static int has_room(kf_telemetry_t *telemetry, const kf_queue_t *queue)
{
    if (queue->added - queue->taken < KF_ROWS)
        return 1;
    telemetry->dropped++;
    return 0;
}

void kf_telemetry_sample(kf_telemetry_t *telemetry, uint32_t sample, const kf_reading_t *reading,
                         const kf_output_t *out)
{
    if (telemetry->watch.counts && has_room(telemetry, &telemetry->counts_queue)) {
        kf_counts_t *row = &telemetry->counts[telemetry->counts_queue.added++ % KF_ROWS];
        row->sample = sample;
        row->reading = *reading;
    }
    if (!telemetry->watch.trace_every || ++telemetry->trace_wait < telemetry->watch.trace_every)
        return;
    telemetry->trace_wait = 0;
    if (has_room(telemetry, &telemetry->trace_queue)) {
        kf_trace_t *row = &telemetry->trace[telemetry->trace_queue.added++ % KF_ROWS];
        row->sample = sample;
        row->phase = out->phase;
        row->amplitude = out->amplitude;
        row->signal = out->signal;
        row->gates = out->gates;
        row->tacs = out->tacs;
    }
}

void kf_telemetry_watch(kf_telemetry_t *telemetry, const kf_wanted_t *watch)
{
    static const kf_wanted_t nothing = {0, 0, 0};
    kf_queue_t *log = &telemetry->log_queue;

    telemetry->watched = watch != NULL;
    telemetry->watch = watch ? *watch : nothing;
    if (!telemetry->watch.trace_every)
        telemetry->trace_queue.taken = telemetry->trace_queue.added;
    if (!telemetry->watch.counts)
        telemetry->counts_queue.taken = telemetry->counts_queue.added;
    if (watch) {
        const int32_t behind = (int32_t)(log->added - watch->next_event);
        const uint32_t wanted = behind < 0 ? 0 : (uint32_t)behind;
        log->taken = log->added - (wanted < KF_LOG_ENTRIES ? wanted : KF_LOG_ENTRIES);
    }
}

/* Send a frame of rows, if there are any. The lock is held for one row at a time. */
static int send_rows(kf_link_t *link, uint32_t type, kf_queue_t *queue, const void *rows,
                     size_t size, uint32_t capacity)
{
    uint32_t batch[BATCH_WORDS];
    size_t used = 0;
    int more = 1;

    while (more && used + size <= sizeof batch) {
        kf_port_lock();
        more = queue->taken != queue->added;
        if (more) {
            const size_t row = queue->taken++ % capacity;
            memcpy((char *)batch + used, (const char *)rows + row * size, size);
            used += size;
        }
        kf_port_unlock();
    }
    if (used)
        kf_link_send(link, type, batch, used / 4);
    return used != 0;
}

void kf_telemetry_send(kf_telemetry_t *telemetry, kf_link_t *link)
{
    if (!kf_link_flush(link) || !telemetry->watched)
        return;
    if (send_rows(link, KF_STREAM_EVENTS, &telemetry->log_queue, telemetry->log,
                  sizeof *telemetry->log, KF_LOG_ENTRIES))
        return;
    if (telemetry->turn++ % 2)
        send_rows(link, KF_STREAM_TRACE, &telemetry->trace_queue, telemetry->trace,
                  sizeof *telemetry->trace, KF_ROWS);
    else
        send_rows(link, KF_STREAM_COUNTS, &telemetry->counts_queue, telemetry->counts,
                  sizeof *telemetry->counts, KF_ROWS);
}
