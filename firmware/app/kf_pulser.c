#include "kf_pulser.h"

#define ACTIVE_LEVEL (!KF_IDLE_LEVEL)

#define SETTLE_TICKS (2 * KF_TICKS_PER_US)
#define OVERDUE_TICKS KF_TICKS_PER_MS
/* Rounding and jitter can bring an edge a little early. It is put off by up to this much. */
#define PUT_OFF_TICKS (KF_PERIOD / 8)
#define RESTED_TICKS (150000 * KF_TICKS_PER_MS)
/* Long enough for a recorder that samples its marker port at 250 Hz to see it twice. */
#define MARKER_TICKS (10 * KF_TICKS_PER_MS)

static kf_pulse_t *queued(kf_pulser_t *pulser, uint32_t place)
{
    return &pulser->pulse[place % KF_PULSES_AHEAD];
}

static uint32_t fall_of(const kf_pulse_t *pulse)
{
    return pulse->rise + (uint32_t)pulse->width;
}

static kf_log_entry_t *report(kf_pulser_t *pulser, const kf_pulse_t *pulse, kf_log_kind_t outcome)
{
    kf_log_entry_t *entry = kf_telemetry_log(pulser->telemetry, outcome, pulse->number);

    entry->sample = pulse->sample;
    entry->offset = kf_elapsed(pulse->sample_time, pulse->rise);
    entry->time = pulse->rise;
    entry->width = pulse->width;
    return entry;
}

/* A long cable is slow to follow and a stimulus can induce a spike, so look twice. */
static int pad_is(int output, int level)
{
    if (kf_port_output_level(output) == level)
        return 1;
    kf_port_wait(SETTLE_TICKS);
    return kf_port_output_level(output) == level;
}

/* Withhold a pulse whose time has passed, and those of its trial that no timer has yet. The log's
 * `latency` says how late it was. */
static void withhold_late(kf_pulser_t *pulser, uint32_t place)
{
    queued(pulser, place)->stage = KF_PULSE_QUEUED;
    do {
        kf_pulse_t *pulse = queued(pulser, place);
        const int32_t late = kf_elapsed(pulse->rise, kf_port_now());

        if (pulse->stage == KF_PULSE_QUEUED) {
            report(pulser, pulse, KF_LOG_WITHHELD)->latency = late > 0 ? late : 1;
            pulse->stage = KF_PULSE_OVER;
            pulser->late++;
        }
    } while (++place != pulser->queue.added && queued(pulser, place)->position);
    if (place == pulser->queue.added)
        pulser->next_position = 0;
}

/* Have the alarm come at `time`, unless it comes sooner already. */
static void wake_by(kf_pulser_t *pulser, uint32_t time)
{
    const uint32_t soonest = kf_port_now() + KF_SET_UP_TICKS;

    if (kf_elapsed(soonest, time) < 0)
        time = soonest;
    if (pulser->alarm_set && kf_elapsed(pulser->alarm, time) >= 0)
        return;
    pulser->alarm_set = 1;
    pulser->alarm = time;
    kf_port_alarm(time);
}

/* Hand each pulse that is near to its timer, if that is free, and set the alarm for what is next. */
static kf_fault_t dispatch(kf_pulser_t *pulser)
{
    uint32_t place, busy = 0;

    for (place = pulser->queue.taken; place != pulser->queue.added; place++) {
        kf_pulse_t *pulse = queued(pulser, place);
        const uint32_t timer = pulse->output < 0 ? 0 : KF_WIRED_OUTPUT(pulse->output);
        const int32_t ahead = kf_elapsed(kf_port_now(), pulse->rise);

        if (pulse->stage == KF_PULSE_OVER || (busy & timer))
            continue;
        if (pulse->stage == KF_PULSE_QUEUED && ahead <= KF_HAND_OVER_TICKS) {
            if (timer && ahead < KF_SET_UP_TICKS) {
                /* A late packet is to be expected, but a late converter means an overloaded board. */
                if (!KF_STREAMED)
                    return KF_FAULT_OVERRUN;
                withhold_late(pulser, place);
                continue;
            }
            if (timer)
                kf_port_pulse(pulse->output, pulse->rise, pulse->width);
            pulse->stage = KF_PULSE_SET;
        }
        busy |= timer;
        wake_by(pulser, pulse->stage == KF_PULSE_QUEUED ? pulse->rise - KF_HAND_OVER_TICKS
                        : pulse->stage == KF_PULSE_SET  ? pulse->rise
                                                        : fall_of(pulse));
    }
    while (pulser->queue.taken != place && queued(pulser, pulser->queue.taken)->stage == KF_PULSE_OVER)
        pulser->queue.taken++;
    if (pulser->marker_set)
        wake_by(pulser, pulser->marker_end);
    return KF_FAULT_NONE;
}

/* Put the rise off as far as the limits demand, and the rest of its trial with it, so that the gaps
 * stay exact. Returns 0 if that is too far. */
static int keep_apart(kf_pulser_t *pulser, kf_pulse_t *pulse, const kf_guard_t *limits)
{
    int32_t early = 0;

    if (!pulse->position) {
        pulser->put_off = 0;
        pulser->used = 0;
        if (!pulser->rested)
            early = kf_elapsed(pulse->rise, pulser->last_rise + (uint32_t)limits->min_interval);
    } else if (pulser->used & KF_WIRED_OUTPUT(pulse->output)) {
        early = kf_elapsed(pulse->rise, pulser->rise[pulse->output] + (uint32_t)limits->gap);
    }
    if (early > PUT_OFF_TICKS)
        return 0;
    if (early > pulser->put_off)
        pulser->put_off = early;
    pulse->rise += (uint32_t)pulser->put_off;
    pulser->used |= KF_WIRED_OUTPUT(pulse->output);
    pulser->last_rise = pulser->rise[pulse->output] = pulse->rise;
    pulser->rested = 0;
    return 1;
}

void kf_pulser_start(kf_pulser_t *pulser, kf_telemetry_t *telemetry)
{
    pulser->telemetry = telemetry;
    pulser->rested = 1;
    kf_pulser_stop(pulser);
}

kf_fault_t kf_pulser_request(kf_pulser_t *pulser, const kf_log_entry_t *request,
                             const kf_output_t *event, const kf_guard_t *limits)
{
    const int full = pulser->queue.added - pulser->queue.taken == KF_PULSES_AHEAD;
    kf_pulse_t pulse;

    pulse.number = request->number;
    pulse.sample = request->sample;
    pulse.sample_time = request->time - (uint32_t)request->offset;
    pulse.rise = request->time;
    pulse.width = event->width;
    pulse.position = event->position;
    pulse.output = event->event == KF_EVENT_PULSE ? (int)event->output : -1;
    pulse.trial_marker = (uint32_t)event->marker;
    pulse.marker = event->at == 0 ? pulse.trial_marker : 0;
    pulse.stage = KF_PULSE_QUEUED;
    if (pulse.output < 0) {
        if (full || !pulse.marker)
            return KF_FAULT_NONE;
    } else if (full || (pulse.position && pulse.position != pulser->next_position)
               || !keep_apart(pulser, &pulse, limits)) {
        pulser->next_position = 0;
        report(pulser, &pulse, KF_LOG_WITHHELD);
        return KF_FAULT_NONE;
    }
    *queued(pulser, pulser->queue.added++) = pulse;
    pulser->next_position = pulse.position + 1;
    return dispatch(pulser);
}

/* Follow one pulse up to the alarm's time. Returns 0 if its pad is at the wrong level. */
static int follow(kf_pulser_t *pulser, kf_pulse_t *pulse)
{
    if (pulse->stage == KF_PULSE_SET && kf_elapsed(pulse->rise, pulser->alarm) >= 0) {
        /* A short pulse may be over before this handler runs. */
        if (pulse->output >= 0 && !pad_is(pulse->output, ACTIVE_LEVEL)
            && kf_elapsed(kf_port_now(), fall_of(pulse)) > 0)
            return 0;
        if (pulse->marker && !pulser->marker_set) {
            kf_port_marker(pulse->marker);
            pulser->marker_set = 1;
            pulser->marker_end = kf_port_now() + (uint32_t)MARKER_TICKS;
        }
        pulse->stage = pulse->output < 0 ? KF_PULSE_OVER : KF_PULSE_RISEN;
        if (pulse->output >= 0)
            report(pulser, pulse, KF_LOG_DRIVEN);
    }
    if (pulse->stage == KF_PULSE_RISEN && kf_elapsed(fall_of(pulse), pulser->alarm) >= 0) {
        pulse->stage = KF_PULSE_OVER;
        return pad_is(pulse->output, KF_IDLE_LEVEL);
    }
    return 1;
}

kf_fault_t kf_pulser_alarm(kf_pulser_t *pulser)
{
    uint32_t place;

    if (!pulser->alarm_set || kf_elapsed(pulser->alarm, kf_port_now()) < 0)
        return KF_FAULT_NONE;
    pulser->alarm_set = 0;
    if (pulser->marker_set && kf_elapsed(pulser->marker_end, pulser->alarm) >= 0) {
        kf_port_marker(0);
        pulser->marker_set = 0;
    }
    for (place = pulser->queue.taken; place != pulser->queue.added; place++) {
        if (!follow(pulser, queued(pulser, place)))
            return KF_FAULT_OUTPUT;
    }
    return dispatch(pulser);
}

kf_fault_t kf_pulser_missed(kf_pulser_t *pulser, int output)
{
    uint32_t place;

    for (place = pulser->queue.taken; place != pulser->queue.added; place++) {
        const kf_pulse_t *pulse = queued(pulser, place);
        if (pulse->stage == KF_PULSE_SET && pulse->output == output) {
            withhold_late(pulser, place);
            return dispatch(pulser);
        }
    }
    return KF_FAULT_OUTPUT;
}

kf_fault_t kf_pulser_check(kf_pulser_t *pulser)
{
    const uint32_t now = kf_port_now();
    int output;

    if (kf_elapsed(pulser->last_rise, now) > RESTED_TICKS)
        pulser->rested = 1;
    if (pulser->alarm_set)
        return kf_elapsed(pulser->alarm, now) > OVERDUE_TICKS ? KF_FAULT_OUTPUT : KF_FAULT_NONE;
    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        if ((kf_port_wiring() & KF_WIRED_OUTPUT(output)) && !pad_is(output, KF_IDLE_LEVEL))
            return KF_FAULT_OUTPUT;
    }
    return KF_FAULT_NONE;
}

int kf_pulser_busy(const kf_pulser_t *pulser)
{
    return pulser->marker_set || pulser->queue.added != pulser->queue.taken;
}

/* Whether a timer made the rise while its alarm was held off, or while it was being stopped.
 * `active` has the pads' levels as they were at `before`, just ahead of the stop. */
static int has_risen(const kf_pulse_t *pulse, uint32_t active, uint32_t before, uint32_t after)
{
    if (pulse->stage != KF_PULSE_SET || kf_elapsed(pulse->rise, after) < 0)
        return 0;
    return (active & KF_WIRED_OUTPUT(pulse->output)) || kf_elapsed(before, pulse->rise) > 0
           || (kf_elapsed(fall_of(pulse), after) >= 0
               && kf_elapsed(pulse->rise, before) <= OVERDUE_TICKS);
}

void kf_pulser_stop(kf_pulser_t *pulser)
{
    const uint32_t before = kf_port_now();
    uint32_t active = 0, after;
    int output;

    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        if ((kf_port_wiring() & KF_WIRED_OUTPUT(output))
            && kf_port_output_level(output) == ACTIVE_LEVEL)
            active |= KF_WIRED_OUTPUT(output);
    }
    kf_port_idle();
    after = kf_port_now();
    kf_port_marker(0);
    for (; pulser->queue.taken != pulser->queue.added; pulser->queue.taken++) {
        const kf_pulse_t *pulse = queued(pulser, pulser->queue.taken);
        if (pulse->output >= 0 && pulse->stage < KF_PULSE_RISEN)
            report(pulser, pulse,
                   has_risen(pulse, active, before, after) ? KF_LOG_DRIVEN : KF_LOG_CANCELLED);
    }
    pulser->alarm_set = pulser->marker_set = 0;
    pulser->next_position = 0;
}
