#include "kf_phantom.h"

#include <string.h>

#define WORDS(type) (sizeof(type) / 4)
#define AHEAD (KF_PHANTOM_KNOTS / 2)
#define LONGEST_TICKS 10000000 /* of any time in a programme */
#define PULSES_A_REPLY 4
#define KNOTS_A_POLL 8 /* so that making them does not hold up the link */

/* So that every run crosses the counter's wrap. */
#define FIRST_KNOT (0u - 1000u)

static kf_place_t moved(const kf_phantom_t *phantom, kf_place_t place, int32_t ticks)
{
    const int32_t length = phantom->programme.knot_ticks;

    place.ticks += ticks;
    if (place.ticks < 0 || place.ticks >= length) {
        const int32_t knots = (place.ticks < 0 ? place.ticks - length + 1 : place.ticks) / length;
        place.knot += (uint32_t)knots;
        place.ticks -= knots * length;
    }
    return place;
}

/* Whether the knots on both sides of `place` are in the ring. */
static int known(const kf_phantom_t *phantom, kf_place_t place)
{
    return phantom->made - place.knot - 2 < KF_PHANTOM_KNOTS - 1;
}

static int32_t between(const kf_phantom_t *phantom, kf_place_t place, int32_t from, int32_t to)
{
    return (int32_t)(from + ((int64_t)to - from) * place.ticks / phantom->programme.knot_ticks);
}

static const kf_knot_t *knot(const kf_phantom_t *phantom, uint32_t number)
{
    return &phantom->knot[number % KF_PHANTOM_KNOTS];
}

uint32_t kf_phantom_step(kf_phantom_t *phantom, uint32_t time)
{
    const int32_t elapsed = (int32_t)(time - phantom->step_time);
    kf_place_t at;
    int32_t code;

    phantom->step_time = time;
    if (!phantom->status.playing)
        return KF_PHANTOM_MID;
    phantom->place = moved(phantom, phantom->place, elapsed);
    /* A code is held for a step, so it must be the value at the step's middle. */
    at = moved(phantom, phantom->place, KF_PHANTOM_STEP / 2 - phantom->programme.delay);
    if (elapsed != KF_PHANTOM_STEP || !known(phantom, at)) {
        phantom->status.starved++;
        return KF_PHANTOM_MID;
    }
    code = between(phantom, at, knot(phantom, at.knot)->value, knot(phantom, at.knot + 1)->value);
    code = ((code >> 15) + 1) >> 1;
    if (code > KF_PHANTOM_SWING || code < -KF_PHANTOM_SWING) {
        phantom->status.clipped++;
        code = code < 0 ? -KF_PHANTOM_SWING : KF_PHANTOM_SWING;
    }
    return (uint32_t)(KF_PHANTOM_MID + (phantom->programme.inverted ? -code : code));
}

void kf_phantom_edge(kf_phantom_t *phantom, uint32_t time, int level)
{
    const uint32_t slot = phantom->edges_added % KF_PHANTOM_EDGES;

    if (!phantom->status.playing)
        return;
    if (phantom->edges_added - phantom->edges_taken == KF_PHANTOM_EDGES) {
        phantom->status.lost++;
        return;
    }
    phantom->edge[slot].time = time;
    phantom->edge[slot].level = (uint32_t)level;
    phantom->edges_added++;
}

/* Zero where the phantom does not know it. */
static kf_truth_t truth_at(const kf_phantom_t *phantom, kf_place_t at)
{
    const kf_truth_t *from = &knot(phantom, at.knot)->truth;
    const kf_truth_t *to = &knot(phantom, at.knot + 1)->truth;
    kf_truth_t truth = {0, 0};

    if (known(phantom, at)) {
        truth.re = between(phantom, at, from->re, to->re);
        truth.im = between(phantom, at, from->im, to->im);
    }
    return truth;
}

static void open_pulse(kf_phantom_t *phantom, uint32_t time, kf_place_t place)
{
    int32_t i;

    phantom->status.held = 1;
    phantom->open_time = time;
    phantom->open.place = place;
    for (i = 0; i < KF_PHANTOM_TRACE; i++) {
        const int32_t ticks = (i - KF_PHANTOM_TRACE / 2) * phantom->programme.trace_ticks;
        phantom->open.truth[i] = truth_at(phantom, moved(phantom, place, ticks));
    }
}

static void close_pulse(kf_phantom_t *phantom, uint32_t time)
{
    kf_phantom_status_t *status = &phantom->status;
    const uint32_t slot = (phantom->pulses_taken + status->waiting) % KF_PHANTOM_PULSES;

    status->held = 0;
    phantom->open.width = time - phantom->open_time;
    if (status->waiting < KF_PHANTOM_PULSES) {
        phantom->pulse[slot] = phantom->open;
        status->waiting++;
        return;
    }
    kf_phantom_lock();
    status->lost++;
    kf_phantom_unlock();
}

/* Returns 0 if no edge was waiting. */
static int take_edge(kf_phantom_t *phantom)
{
    const uint32_t slot = phantom->edges_taken % KF_PHANTOM_EDGES;
    uint32_t time, level;
    kf_place_t place;

    kf_phantom_lock();
    if (phantom->edges_taken == phantom->edges_added) {
        kf_phantom_unlock();
        return 0;
    }
    time = phantom->edge[slot].time;
    level = phantom->edge[slot].level;
    place = moved(phantom, phantom->place, (int32_t)(time - phantom->step_time));
    phantom->edges_taken++;
    kf_phantom_unlock();

    if (level != phantom->programme.idle_level)
        open_pulse(phantom, time, place);
    else if (phantom->status.held)
        close_pulse(phantom, time);
    return 1;
}

static uint32_t room(kf_phantom_t *phantom)
{
    int32_t ahead;

    kf_phantom_lock();
    ahead = (int32_t)(phantom->made - phantom->place.knot);
    kf_phantom_unlock();
    return (uint32_t)((int32_t)AHEAD - ahead);
}

static void store(kf_phantom_t *phantom, kf_knot_t next)
{
    kf_phantom_lock();
    phantom->knot[phantom->made++ % KF_PHANTOM_KNOTS] = next;
    kf_phantom_unlock();
}

static void make_knots(kf_phantom_t *phantom, uint32_t most)
{
    uint32_t count = phantom->programme.fed ? 0 : room(phantom);

    for (count = count < most ? count : most; count; count--)
        store(phantom, kf_wave_next(&phantom->wave));
}

static int within(int32_t ticks, int32_t least)
{
    return ticks >= least && ticks <= LONGEST_TICKS;
}

/* Fall silent, and make ready for another signal. */
static uint32_t set(kf_phantom_t *phantom, const kf_request_t *request)
{
    const uint32_t modelled = phantom->status.modelled;
    kf_programme_t wanted;

    if (request->count != WORDS(wanted))
        return KF_RESULT_MALFORMED;
    memcpy(&wanted, request->word, sizeof wanted);
    if (!within(wanted.knot_ticks, KF_PHANTOM_STEP) || !within(wanted.trace_ticks, 0)
        || !within(wanted.delay, 0) || wanted.idle_level > 1)
        return KF_RESULT_MALFORMED;
    kf_phantom_lock();
    memset(&phantom->status, 0, sizeof phantom->status);
    phantom->edges_taken = phantom->edges_added;
    kf_phantom_unlock();

    phantom->status.modelled = modelled;
    phantom->programme = wanted;
    phantom->place.knot = phantom->made = FIRST_KNOT;
    phantom->place.ticks = 0;
    memset(phantom->knot, 0, sizeof phantom->knot);
    kf_wave_start(&phantom->wave, &wanted.recipe);
    make_knots(phantom, AHEAD);
    return KF_RESULT_OK;
}

static uint32_t feed(kf_phantom_t *phantom, const kf_request_t *request)
{
    uint32_t at;
    kf_knot_t next;

    if (!phantom->programme.fed || request->count % WORDS(next)
        || request->count / WORDS(next) > room(phantom))
        return KF_RESULT_MALFORMED;
    for (at = 0; at < request->count; at += WORDS(next)) {
        memcpy(&next, request->word + at, sizeof next);
        store(phantom, next);
    }
    return KF_RESULT_OK;
}

static uint32_t carry_out(kf_phantom_t *phantom, const kf_request_t *request)
{
    switch (request->type) {
    case KF_PHANTOM_HELLO:
    case KF_PHANTOM_TAKE:
        return KF_RESULT_OK;
    case KF_PHANTOM_SET:
        return set(phantom, request);
    case KF_PHANTOM_FEED:
        return feed(phantom, request);
    case KF_PHANTOM_PLAY:
        if (!phantom->programme.knot_ticks)
            return KF_RESULT_MALFORMED;
        kf_phantom_lock();
        phantom->status.playing = 1;
        kf_phantom_unlock();
        return KF_RESULT_OK;
    default:
        return KF_RESULT_UNKNOWN;
    }
}

static void answer(kf_phantom_t *phantom, const kf_request_t *request)
{
    const uint32_t result = carry_out(phantom, request);
    struct {
        kf_phantom_status_t status;
        kf_caught_t pulse[PULSES_A_REPLY];
    } reply;
    size_t count = 0;

    while (request->type == KF_PHANTOM_TAKE && phantom->status.waiting && count < PULSES_A_REPLY) {
        reply.pulse[count++] = phantom->pulse[phantom->pulses_taken++ % KF_PHANTOM_PULSES];
        phantom->status.waiting--;
    }
    kf_phantom_lock();
    reply.status = phantom->status;
    reply.status.knot = phantom->place.knot;
    kf_phantom_unlock();
    reply.status.format = KF_PHANTOM_FORMAT;
    reply.status.room = room(phantom);
    kf_link_reply(&phantom->link, result, &reply, WORDS(reply.status) + count * WORDS(kf_caught_t));
}

void kf_phantom_start(kf_phantom_t *phantom, kf_read_t read, kf_write_t write, int modelled)
{
    memset(phantom, 0, sizeof *phantom);
    kf_link_start(&phantom->link, read, write);
    phantom->status.modelled = (uint32_t)modelled;
}

void kf_phantom_poll(kf_phantom_t *phantom)
{
    kf_request_t request;

    make_knots(phantom, KNOTS_A_POLL);
    while (take_edge(phantom)) {
    }
    if (kf_link_receive(&phantom->link, &request))
        answer(phantom, &request);
    kf_link_flush(&phantom->link);
}
