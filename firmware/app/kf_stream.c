#include "kf_stream.h"

#include "kf_arming.h"
#include "kf_sampling.h"

#define CLOCK_TOLERANCE (KF_TICKS_PER_MS / 2 + KF_EDGE_DELAY / 4)

/* After a missing sample the filter must settle again, so a line that lost one packet in a hundred
 * would never fire. A gap this short is a small part of any rhythm's cycle, and is interpolated. */
#define LONGEST_INTERPOLATED (4 * KF_TICKS_PER_MS / KF_PERIOD)

/* Of a longer gap, only this many samples are stepped through, which bounds the time it takes. */
#define LONGEST_STEPPED 256

void kf_app_stream_start(kf_app_t *app)
{
    kf_sequence_start(&app->stream.sequence, KF_PERIOD, CLOCK_TOLERANCE);
    app->stream.sequence.ordered = KF_SOURCE == KF_SOURCE_STREAM;
    app->stream.last.missing = 1;
}

/* A stream may come and go while the device is disarmed. */
static void stall(kf_app_t *app)
{
    if (app->armed)
        kf_app_stop(app, KF_FAULT_STALL);
}

void kf_app_stream_supervise(kf_app_t *app, uint32_t now)
{
    if (kf_sequence_stalled(&app->stream.sequence, now)) {
        app->pacing.span = 0;
        stall(app);
    }
}

static void follow_clock(kf_app_t *app, const kf_clock_t *clock)
{
    app->pacing.period = (int32_t)(clock->period >> KF_CLOCK_SHIFT);
    app->pacing.span =
        clock->locked ? (uint32_t)(clock->period * KF_RATE_WINDOW >> KF_CLOCK_SHIFT) : 0;
    if (clock->wrong_rate)
        kf_app_stop(app, KF_FAULT_RATE);
    else
        kf_set_period(&app->kf, app->pacing.period);
}

int32_t kf_app_stream_packet(kf_app_t *app, uint32_t first, uint32_t count, uint32_t time)
{
    kf_stream_t *stream = &app->stream;
    const uint32_t restarts = stream->sequence.counts.restarts;
    int32_t lost;

    kf_app_stream_supervise(app, time);
    if (app->loading || !count)
        return -1;
    lost = kf_sequence_arrive(&stream->sequence, first, count, time);
    if (lost < 0)
        return -1;
    if (stream->sequence.slip > KF_EDGE_DELAY)
        stall(app);
    if (stream->sequence.counts.restarts != restarts)
        stream->last.missing = 1;
    follow_clock(app, &stream->sequence.clock);
    app->pacing.missed += (uint32_t)lost;
    stream->index = first;
    stream->lost = lost;
    return lost;
}

static int32_t step_at(kf_app_t *app, uint32_t index, const kf_reading_t *reading)
{
    const kf_clock_t *clock = &app->stream.sequence.clock;
    const uint32_t flags = clock->locked && !app->stream.stale ? 0 : KF_INPUT_HOLD;

    app->pacing.time = kf_clock_time(clock, index);
    return kf_app_step(app, app->pacing.time, reading, flags);
}

static void bridge(kf_app_t *app, const kf_reading_t *next)
{
    kf_stream_t *stream = &app->stream;
    kf_reading_t *reading = &stream->last;
    int32_t left = stream->lost, input;

    reading->missing |= next->missing || left > LONGEST_INTERPOLATED;
    reading->lead_off |= next->lead_off;
    if (!reading->missing)
        stream->interpolated += (uint32_t)left;
    if (left > LONGEST_STEPPED) {
        app->kf.samples += (uint32_t)(left - LONGEST_STEPPED);
        left = LONGEST_STEPPED;
    }
    for (; left > 0; left--) {
        /* Each count is divided first, so that no pair of them overflows. */
        for (input = 0; input < KF_INPUTS && !reading->missing; input++)
            reading->count[input] +=
                next->count[input] / (left + 1) - reading->count[input] / (left + 1);
        step_at(app, stream->index - (uint32_t)left, reading);
    }
    stream->lost = 0;
}

void kf_app_stream_sample(kf_app_t *app, const kf_reading_t *reading)
{
    int32_t latency;

    if (app->stream.lost)
        bridge(app, reading);
    app->stream.last = *reading;
    app->lead_off = reading->lead_off;
    latency = step_at(app, app->stream.index++, reading);
    if (app->pacing.span && latency > app->worst_latency)
        app->worst_latency = latency;
}
