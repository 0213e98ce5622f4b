#include "kf_commands.h"

#include <string.h>

#include "kf_arming.h"
#include "kf_sampling.h"
#include "kf_stream.h"

#define WORDS(type) (sizeof(type) / 4)
#ifdef KF_BRAIN_STATE
#define HAS_BRAIN_STATE 1
#else
#define HAS_BRAIN_STATE 0
#endif
#define LOAD_HEAD (1 + WORDS(kf_notes_t))
#define OLDEST_FORMAT 1 /* which a version 1 client insists on */
#define FEED_HEAD 2 /* words before a sample's counts */

static void hello(kf_app_t *app)
{
    static const kf_hello_t hello = {
        OLDEST_FORMAT,    KF_TARGET,     KF_SOURCE,     KF_INPUTS,     KF_RATE_HZ_BITS,
        KF_UV_PER_COUNT_BITS, KF_PERIOD, KF_EDGE_DELAY, KF_IDLE_LEVEL, KF_MAX_CHANNELS,
        KF_HARD_INTERVAL, KF_HARD_GAP,   KF_HARD_WIDTH, KF_HARD_BURST, KF_HARD_PULSES,
        KF_MODELLED,      KF_INPUT_NAMES, KF_FORMAT,
        KF_GAIN,          KF_SRB,        KF_LEAD_OFF,   KF_INTERLOCK,  HAS_BRAIN_STATE,
    };

    kf_port_lock();
    /* A new client must not keep alive a session whose owner has gone. */
    if (app->armed == KF_ARMED_BY_HOST)
        kf_app_stop(app, KF_FAULT_HOST_SILENT);
    kf_telemetry_watch(&app->telemetry, NULL);
    kf_port_unlock();
    kf_app_connect(app, KF_SIGNAL_ELECTRODES);
    app->greeted = 1;
    kf_link_reply(&app->link, KF_RESULT_OK, &hello, WORDS(hello));
}

static void describe(const kf_app_t *app, kf_status_t *status)
{
    const kf_t *kf = &app->kf;

    status->greeted = app->greeted;
    status->armed = app->armed;
    status->fault = app->fault;
    status->problem = app->problem;
    status->switch_closed = (uint32_t)app->switch_closed;
    status->samples = kf->samples;
    status->span = app->pacing.span;
    status->check = kf->config ? kf->config->check : 0;
    status->channels = kf->config ? (uint32_t)kf->config->channels : 0;
    status->tacs = kf->config && kf->config->tacs_duration;
    status->notes = app->notes;
    status->target = kf->trigger.target;
    status->threshold = (uint32_t)kf->trigger.threshold;
    status->gates = app->gates;
    status->lead_off = app->lead_off;
    status->pulses = (uint32_t)kf->guard.pulses;
    status->left = (uint32_t)kf->guard.left;
    status->events = app->telemetry.log_queue.added;
    status->missed = app->pacing.missed;
    status->dropped = app->telemetry.dropped;
    status->rejected = app->link.rejected;
    status->worst_latency = (uint32_t)app->worst_latency;
    memcpy(status->blocked, kf->blocked, sizeof status->blocked);
    status->internal_clock = app->internal_clock;
    status->late = app->pulser.late;
    status->interpolated = app->stream.interpolated;
    status->packets = app->stream.sequence.counts;
    status->malformed = app->stream.malformed;
    status->next_index = app->stream.index;
    status->trials = app->trials;
    status->timeouts = app->timeouts;
}

static uint32_t watch(kf_app_t *app, const kf_request_t *request)
{
    kf_wanted_t wanted;

    if (!request->count)
        return KF_RESULT_OK; /* only the status is wanted */
    if (request->count != WORDS(wanted))
        return KF_RESULT_MALFORMED;
    memcpy(&wanted, request->word, sizeof wanted);
    kf_telemetry_watch(&app->telemetry, &wanted);
    return KF_RESULT_OK;
}

static uint32_t set(kf_app_t *app, const kf_request_t *request)
{
    const uint32_t *word = request->word;
    kf_log_entry_t *entry;

    if (request->count != 3 || word[0] > (KF_SET_TARGET | KF_SET_THRESHOLD) || word[2] > 1u << 30)
        return KF_RESULT_MALFORMED;
    if (!app->kf.config)
        return KF_RESULT_NO_TABLES;
    if (word[0] & KF_SET_TARGET)
        kf_set_target(&app->kf, word[1]);
    if (word[0] & KF_SET_THRESHOLD)
        kf_set_threshold(&app->kf, (int32_t)word[2]);
    entry = kf_app_log(app, KF_LOG_SET, word[0], kf_port_now());
    entry->target = word[1];
    entry->amplitude = (int32_t)word[2];
    return KF_RESULT_OK;
}

/* A load is: channels, the notes, each channel's input, the tables, and perhaps a legend after
 * its length. `end` becomes the place of the first word after the tables. */
static uint32_t unpack_tables(const kf_request_t *request, kf_config_t *tables, uint32_t *end)
{
    const uint32_t channels = request->count ? request->word[0] : 0;
    const uint32_t *input = request->word + LOAD_HEAD;
    uint32_t i, words, state_used = 0;

    if (channels < 1 || channels > KF_INPUTS)
        return KF_RESULT_TABLES;
    if (request->count <= LOAD_HEAD + channels)
        return KF_RESULT_MALFORMED;
    if (request->count > LOAD_HEAD + channels + (uint32_t)KF_STATE_AT)
        state_used = input[channels + (uint32_t)KF_STATE_AT];
    words = (uint32_t)KF_WORDS_IN_USE(input[channels], state_used);
    *end = (uint32_t)LOAD_HEAD + 2 * channels + words;
    if (request->count < *end || request->count - *end > 1 + KF_LEGEND_WORDS)
        return KF_RESULT_MALFORMED;
    if (request->count > *end && request->word[*end] != request->count - *end - 1)
        return KF_RESULT_MALFORMED;
    for (i = 0; i < channels; i++) {
        if (input[i] >= KF_INPUTS)
            return KF_RESULT_TABLES;
    }
    memset(tables, 0, sizeof *tables);
    memcpy(tables, input + channels, 4 * words);
    memcpy(tables->weight, input + channels + words, 4 * channels);
    /* The idle level is part of the wiring: changing it would itself be an edge. */
    if ((uint32_t)tables->channels != channels || tables->active_low != KF_IDLE_LEVEL)
        return KF_RESULT_TABLES;
    return KF_RESULT_OK;
}

static uint32_t load(kf_app_t *app, const kf_request_t *request)
{
    kf_config_t *tables = &app->loaded[app->kf.config == &app->loaded[0]];
    uint32_t end = 0;
    const uint32_t result = app->armed ? KF_RESULT_ARMED : unpack_tables(request, tables, &end);
    kf_fault_t fault;

    if (result != KF_RESULT_OK)
        return result;
    app->loading = 1;
    kf_port_unlock();
    fault = kf_load(&app->kf, tables);
    kf_port_lock();
    app->loading = 0;
    if (fault)
        return fault == KF_FAULT_SELF_TEST ? KF_RESULT_SELF_TEST : KF_RESULT_TABLES;
    memcpy(&app->notes, request->word + 1, sizeof app->notes);
    memcpy(app->input, request->word + LOAD_HEAD, 4 * request->word[0]);
    app->legend[0] = app->trials = app->timeouts = 0;
    memcpy(app->legend, request->word + end, 4 * (request->count - end));
    if (app->fault == KF_FAULT_CONFIG || app->fault == KF_FAULT_SELF_TEST)
        app->fault = KF_FAULT_NONE;
    kf_app_log(app, KF_LOG_LOADED, tables->check, kf_port_now());
    return KF_RESULT_OK;
}

/* A skip is: the number of the first trial, the budget that is left, then a word for each trial,
 * which is 1 if it timed out. */
static uint32_t skip(kf_app_t *app, const kf_request_t *request)
{
    uint32_t at;

    if (request->count < 3 || request->word[1] > KF_HARD_PULSES)
        return KF_RESULT_MALFORMED;
    if (app->armed || !app->kf.config)
        return app->armed ? KF_RESULT_ARMED : KF_RESULT_NO_TABLES;
    if (request->word[0] != app->trials)
        return KF_RESULT_PLACE;
    for (at = 2; at < request->count; at++) {
        kf_skip_trial(&app->kf, request->word[at] != 0, (int32_t)request->word[1]);
        app->trials++;
        app->timeouts += request->word[at] != 0;
        kf_port_unlock(); /* a sample may be waiting for its handler */
        kf_port_lock();
    }
    return KF_RESULT_OK;
}

/* A feed is: counts in a sample, then samples laid out as a kf_reading_t with that many. */
static uint32_t feed(kf_app_t *app, const kf_request_t *request)
{
    const uint32_t width = request->count ? request->word[0] : 0;
    uint32_t at;

    if (!KF_REPLAY)
        return KF_RESULT_SOURCE;
    if (width < 1 || width > KF_INPUTS || (request->count - 1) % (FEED_HEAD + width))
        return KF_RESULT_MALFORMED;
    for (at = 1; at < request->count; at += FEED_HEAD + width) {
        kf_reading_t reading = {0, 0, {0}};
        memcpy(&reading, request->word + at, 4 * (FEED_HEAD + width));
        kf_app_replay(app, &reading);
        kf_port_unlock(); /* an edge may be waiting for its handler */
        kf_port_lock();
    }
    return KF_RESULT_OK;
}

/* Forwarded samples are: the first one's index, counts in a sample, then each sample's counts. */
static void forward(kf_app_t *app, const kf_request_t *request)
{
    const uint32_t now = kf_port_now(), width = request->count > 2 ? request->word[1] : 0;
    const uint32_t channels = app->kf.config ? (uint32_t)app->kf.config->channels : 1;
    uint32_t at = request->count;

    kf_port_lock();
    if (width < channels || width > KF_INPUTS || (request->count - 2) % width)
        app->stream.malformed++;
    else if (kf_app_stream_packet(app, request->word[0], (request->count - 2) / width, now) >= 0)
        at = 2;
    for (; at < request->count; at += width) {
        kf_reading_t reading = {0, 0, {0}};
        memcpy(reading.count, request->word + at, 4 * width);
        reading.missing = reading.count[0] == KF_MISSING_COUNT;
        kf_app_stream_sample(app, &reading);
        kf_port_unlock(); /* an edge may be waiting for its handler */
        kf_port_lock();
    }
    kf_port_unlock();
}

static uint32_t connect_signal(kf_app_t *app, const kf_request_t *request)
{
    if (request->count != 1 || request->word[0] > KF_SIGNAL_SQUARE)
        return KF_RESULT_MALFORMED;
    if (KF_SOURCE != KF_SOURCE_ADS1299)
        return KF_RESULT_SOURCE;
    if (app->armed || app->problem)
        return app->armed ? KF_RESULT_ARMED : KF_RESULT_FAULT;
    kf_port_unlock();
    kf_app_connect(app, (kf_signal_t)request->word[0]);
    kf_port_lock();
    return KF_RESULT_OK;
}

/* Entered and left under the lock. */
static uint32_t carry_out(kf_app_t *app, const kf_request_t *request)
{
    switch (request->type) {
    case KF_COMMAND_WATCH:
        return watch(app, request);
    case KF_COMMAND_ARM:
        return request->count ? KF_RESULT_MALFORMED : kf_app_arm(app, KF_ARMED_BY_HOST);
    case KF_COMMAND_DISARM:
        kf_app_stop(app, KF_FAULT_NONE);
        return KF_RESULT_OK;
    case KF_COMMAND_CLEAR:
        kf_port_unlock();
        kf_app_clear(app);
        kf_port_lock();
        return KF_RESULT_OK;
    case KF_COMMAND_SET:
        return set(app, request);
    case KF_COMMAND_LOAD:
        return load(app, request);
    case KF_COMMAND_FEED:
        return feed(app, request);
    case KF_COMMAND_SKIP:
        return skip(app, request);
    case KF_COMMAND_CONNECT:
        return connect_signal(app, request);
    default:
        return KF_RESULT_UNKNOWN;
    }
}

void kf_app_command(kf_app_t *app, const kf_request_t *request)
{
    kf_status_t status;
    uint32_t result;

    if (request->stream) {
        if (KF_SOURCE == KF_SOURCE_STREAM && request->type == KF_STREAM_SAMPLES)
            forward(app, request);
        return;
    }
    if (request->type == KF_COMMAND_HELLO) {
        hello(app);
        return;
    }
    if (request->type == KF_COMMAND_LEGEND) {
        kf_link_reply(&app->link, KF_RESULT_OK, app->legend + 1, app->legend[0]);
        return;
    }
    kf_port_lock();
    result = carry_out(app, request);
    describe(app, &status);
    kf_port_unlock();
    kf_link_reply(&app->link, result, &status, WORDS(status));
}
