#include "kf_sampling.h"

#include "kf_arming.h"
#include "kf_math.h"

#define BAD_FRAMES 8 /* in a row are a fault; a stimulus may spoil fewer */
#define STEER_TICKS 4 /* a gap can be wrong by up to twice this */
#define CATCH_UP (KF_STALL_TICKS / KF_PERIOD)

/* Put the inputs in the tables' order. Returns the flags for kf_step. */
static uint32_t gather(const kf_app_t *app, const kf_reading_t *reading, int32_t *counts)
{
    const int32_t channels = app->kf.config ? app->kf.config->channels : 0;
    uint32_t off = 0;
    int32_t i;

    for (i = 0; i < channels; i++) {
        counts[i] = reading->count[app->input[i]];
        off |= reading->lead_off >> (app->input[i] & 31u);
    }
    return (reading->missing ? KF_INPUT_MISSING : 0) | (off & 1u ? KF_INPUT_LEAD_OFF : 0);
}

static uint32_t hold_flag(const kf_config_t *config)
{
    const int32_t hold = config && config->format > 1 ? config->extension.trials.hold : KF_HOLD_OFF;

    return hold && kf_port_hold_level() == (hold == KF_HOLD_HIGH) ? KF_INPUT_HOLD : 0;
}

/* The core times a pattern by adding up a period that is rounded to whole ticks, which over a second
 * at 5 kHz would come to half a millisecond. So within a pattern, each period is made to take up
 * what the earlier ones left over. */
static void follow_pattern(kf_app_t *app, uint32_t time)
{
    if (KF_REPLAY || app->kf.trigger.position <= 0) {
        app->pattern_time = time;
    } else {
        const int32_t error = kf_elapsed(app->pattern_time, time) - app->pacing.period;

        kf_set_period(&app->kf, app->pacing.period + kf_clamp(error, -STEER_TICKS, STEER_TICKS));
        app->pattern_time += (uint32_t)app->kf.guard.period;
    }
}

static void request(kf_app_t *app, uint32_t time, const kf_output_t *out, int32_t latency)
{
    static const kf_log_kind_t kinds[] = {KF_LOG_PULSE, KF_LOG_SHAM, KF_LOG_TIMEOUT};
    const uint32_t random = app->kf.config->condition[out->condition] & KF_CONDITION_RANDOM;
    kf_log_entry_t *entry = kf_app_log(app, kinds[out->event - KF_EVENT_PULSE], random,
                                       app->pattern_time + (uint32_t)(out->delay + KF_EDGE_DELAY));

    entry->offset = kf_elapsed(time, entry->time);
    entry->width = out->width;
    entry->condition = out->condition;
    entry->position = out->position;
    entry->target = out->target;
    entry->phase = out->phase;
    entry->amplitude = out->amplitude;
    entry->latency = latency;
    app->trials += out->position == 0;
    if (out->event == KF_EVENT_TIMEOUT)
        app->timeouts++;
    else
        kf_app_raise(app, kf_pulser_request(&app->pulser, entry, out, &app->kf.guard));
}

int32_t kf_app_step(kf_app_t *app, uint32_t time, const kf_reading_t *reading, uint32_t flags)
{
    int32_t counts[KF_INPUTS], latency;
    kf_output_t out;

    kf_app_stop_if_open(app);
    flags |= gather(app, reading, counts) | hold_flag(app->kf.config);
    follow_pattern(app, time);
    kf_step(&app->kf, counts, flags, &out);
    latency = KF_REPLAY ? 0 : kf_elapsed(time, kf_port_now());
    for (; out.event != KF_EVENT_NONE; kf_next_event(&app->kf, &out))
        request(app, time, &out, latency);
    if (app->kf.config && !app->fault)
        kf_app_raise(app, (kf_fault_t)app->kf.guard.fault);
    /* Replayed samples come in bunches, which no slew limit survives. */
    if (app->armed && !KF_REPLAY)
        kf_port_analog(out.tacs);
    app->gates = out.gates;
    kf_telemetry_sample(&app->telemetry, app->kf.samples - 1, reading, &out);
    return latency;
}

/* Step through lost samples. After a stall, most of them only move the sample clock on. */
static void bridge(kf_app_t *app, uint32_t time, int32_t lost)
{
    static const kf_reading_t nothing = {1, 0, {0}};

    if (lost > CATCH_UP) {
        kf_app_stop(app, KF_FAULT_STALL);
        app->kf.samples += (uint32_t)(lost - 1);
        lost = 1;
    }
    for (; lost > 0; lost--)
        kf_app_step(app, time - (uint32_t)(lost * app->pacing.period), &nothing, 0);
}

static void follow_rate(kf_app_t *app)
{
    const int32_t error = app->pacing.period - KF_PERIOD;

    /* The core has the same limit, but without tables its fault is taken. */
    if (app->pacing.wrong_rate || error > KF_PERIOD / 20 || error < -KF_PERIOD / 20)
        kf_app_stop(app, KF_FAULT_RATE);
    else
        kf_set_period(&app->kf, app->pacing.period);
}

void kf_app_sample(kf_app_t *app, uint32_t time)
{
    kf_reading_t reading = {0, 0, {0}};
    int32_t lost, latency;

    if (app->loading)
        return;
    lost = kf_pacing_arrive(&app->pacing, time);
    follow_rate(app);
    if (lost < 0)
        return;
    if (kf_source_read(&reading)) {
        app->bad_frames = 0;
        app->lead_off = reading.lead_off;
    } else {
        reading.missing = 1;
        app->pacing.missed++;
        if (++app->bad_frames == BAD_FRAMES) {
            app->problem = KF_PROBLEM_FRAMES;
            kf_app_stop(app, KF_FAULT_CONVERTER);
        }
    }
    bridge(app, time, lost);
    latency = kf_app_step(app, time, &reading, 0);
    if (!lost && latency > app->worst_latency)
        app->worst_latency = latency;
}

void kf_app_replay(kf_app_t *app, const kf_reading_t *reading)
{
    kf_pacing_replay(&app->pacing, kf_port_now());
    kf_app_step(app, app->pacing.time, reading, 0);
}
