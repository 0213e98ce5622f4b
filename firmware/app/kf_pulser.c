#include "kf_pulser.h"

#define ACTIVE_LEVEL (!KF_IDLE_LEVEL)

#define SETTLE_TICKS (2 * KF_TICKS_PER_US)
#define OVERDUE_TICKS KF_TICKS_PER_MS
/* Rounding and jitter can bring an edge a little early. It is put off by up to this much. */
#define PUT_OFF_TICKS (KF_PERIOD / 8)
#define RESTED_TICKS (150000 * KF_TICKS_PER_MS)

static kf_pulse_t *first(kf_pulser_t *pulser)
{
    kf_queue_t *queue = &pulser->queue;
    return queue->taken == queue->added ? NULL : &pulser->pulse[queue->taken % KF_PULSES_AHEAD];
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
static int pad_is(int level)
{
    if (kf_port_output_level() == level)
        return 1;
    kf_port_wait(SETTLE_TICKS);
    return kf_port_output_level() == level;
}

static int set_edge(int level, uint32_t time)
{
    if (kf_elapsed(kf_port_now(), time) < KF_SET_UP_TICKS)
        return 0;
    kf_port_output_at(level, time);
    return 1;
}

/* Withhold the first pulse, and the rest of its burst. The log's `latency` says how late it was. */
static void withhold_late(kf_pulser_t *pulser)
{
    const kf_pulse_t *pulse = first(pulser);

    do {
        const int32_t late = kf_elapsed(pulse->rise, kf_port_now());
        report(pulser, pulse, KF_LOG_WITHHELD)->latency = late > 0 ? late : 1;
        pulser->late++;
        pulser->queue.taken++;
        pulse = first(pulser);
    } while (pulse && pulse->position);
    if (!pulse)
        pulser->next_position = 0;
}

/* With the pin idle, hand the first pulse to the timer. */
static kf_fault_t set_rise(kf_pulser_t *pulser)
{
    const kf_pulse_t *pulse = first(pulser);

    if (!pulse || set_edge(ACTIVE_LEVEL, pulse->rise))
        return KF_FAULT_NONE;
    /* A late packet is to be expected, but a converter's late sample means an overloaded board. */
    if (KF_STREAMED)
        return kf_pulser_missed(pulser);
    report(pulser, pulse, KF_LOG_CANCELLED);
    pulser->queue.taken++;
    return KF_FAULT_OVERRUN;
}

/* Put the rise off as far as the limits demand. Returns 0 if that is too far. */
static int keep_apart(const kf_pulser_t *pulser, kf_pulse_t *pulse, int32_t interval)
{
    const uint32_t earliest = pulser->last_rise + (uint32_t)interval;
    const int32_t early = pulser->rested ? 0 : kf_elapsed(pulse->rise, earliest);

    if (early > 0 && early <= PUT_OFF_TICKS)
        pulse->rise = earliest;
    return early <= PUT_OFF_TICKS;
}

void kf_pulser_start(kf_pulser_t *pulser, kf_telemetry_t *telemetry)
{
    pulser->telemetry = telemetry;
    pulser->rested = 1;
    kf_pulser_stop(pulser);
}

kf_fault_t kf_pulser_request(kf_pulser_t *pulser, const kf_log_entry_t *request,
                             const kf_guard_t *limits)
{
    const uint32_t waiting = pulser->queue.added - pulser->queue.taken;
    const int32_t position = request->position;
    kf_pulse_t pulse;

    pulse.number = request->number;
    pulse.sample = request->sample;
    pulse.sample_time = request->time - (uint32_t)request->offset;
    pulse.rise = request->time;
    pulse.width = request->width;
    pulse.position = position;
    if (waiting == KF_PULSES_AHEAD || (position && position != pulser->next_position)
        || !keep_apart(pulser, &pulse, position ? limits->gap : limits->min_interval)) {
        pulser->next_position = 0;
        report(pulser, &pulse, KF_LOG_WITHHELD);
        return KF_FAULT_NONE;
    }
    pulser->pulse[pulser->queue.added++ % KF_PULSES_AHEAD] = pulse;
    pulser->last_rise = pulse.rise;
    pulser->rested = 0;
    pulser->next_position = position + 1;
    return waiting ? KF_FAULT_NONE : set_rise(pulser);
}

kf_fault_t kf_pulser_edge(kf_pulser_t *pulser)
{
    const kf_pulse_t *pulse = first(pulser);

    if (!pulse || !pad_is(pulser->active ? KF_IDLE_LEVEL : ACTIVE_LEVEL))
        return KF_FAULT_OUTPUT;
    if (!pulser->active) {
        pulser->active = 1;
        report(pulser, pulse, KF_LOG_DRIVEN);
        if (set_edge(KF_IDLE_LEVEL, pulse->rise + (uint32_t)pulse->width))
            return KF_FAULT_NONE;
    }
    kf_port_output_now(KF_IDLE_LEVEL);
    pulser->active = 0;
    pulser->queue.taken++;
    return set_rise(pulser);
}

kf_fault_t kf_pulser_missed(kf_pulser_t *pulser)
{
    if (!first(pulser) || pulser->active)
        return KF_FAULT_OUTPUT;
    withhold_late(pulser);
    return set_rise(pulser);
}

kf_fault_t kf_pulser_check(kf_pulser_t *pulser)
{
    const kf_pulse_t *pulse = first(pulser);
    const uint32_t now = kf_port_now();
    int wrong;

    if (kf_elapsed(pulser->last_rise, now) > RESTED_TICKS)
        pulser->rested = 1;
    if (pulse)
        wrong = kf_elapsed(pulse->rise, now) > (pulser->active ? pulse->width : 0) + OVERDUE_TICKS;
    else
        wrong = !pad_is(KF_IDLE_LEVEL);
    return wrong ? KF_FAULT_OUTPUT : KF_FAULT_NONE;
}

void kf_pulser_stop(kf_pulser_t *pulser)
{
    /* The timer may have made the rise while its handler was held off, or make it in here. */
    const uint32_t before = kf_port_now();
    int risen = kf_port_output_level() == ACTIVE_LEVEL;
    const kf_pulse_t *pulse = first(pulser);

    kf_port_output_now(KF_IDLE_LEVEL);
    if (pulse && kf_elapsed(before, pulse->rise) > 0)
        risen = kf_elapsed(pulse->rise, kf_port_now()) >= 0;
    for (; pulse; pulse = first(pulser)) {
        if (!pulser->active)
            report(pulser, pulse, risen ? KF_LOG_DRIVEN : KF_LOG_CANCELLED);
        pulser->active = risen = 0;
        pulser->queue.taken++;
    }
    pulser->next_position = 0;
}
