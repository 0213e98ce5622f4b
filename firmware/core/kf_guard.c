#include "kf_guard.h"

#include "kf_math.h"

/* The ceiling of the hard limits: kf_build.h may be stricter than this, never looser. */
#if KF_HARD_INTERVAL < 1000000L || KF_HARD_GAP < 50000L || KF_HARD_WIDTH > 100000L \
    || KF_HARD_BURST > 10 || KF_HARD_PULSES > 100000L
#error "kf_build.h loosens a hard limit. Run `kfgen generate` again."
#endif

KF_SELDOM void kf_guard_configure(kf_guard_t *guard, const kf_config_t *config)
{
    guard->armed = guard->owed = 0;
    guard->left = kf_clamp(config->budget, 0, KF_HARD_PULSES - guard->pulses);
    guard->since = kf_clamp(guard->since, INT32_MIN, 0);
    guard->burst = guard->longest = kf_clamp(config->burst, 1, KF_HARD_BURST);
    guard->width = kf_clamp(config->width, 0, KF_HARD_WIDTH);
    guard->gap = kf_clamp(config->gap, KF_HARD_GAP, INT32_MAX);
    guard->min_interval = kf_clamp(config->min_interval, KF_HARD_INTERVAL, INT32_MAX);
}

void kf_guard_limit(kf_guard_t *guard, int32_t left)
{
    guard->owed = 0;
    guard->left = kf_clamp(left, 0, guard->left);
}

void kf_guard_plan(kf_guard_t *guard, int32_t pulses)
{
    int i;

    guard->owed = 0;
    guard->burst = kf_clamp(pulses, 0, guard->longest);
    for (i = 0; i < KF_MAX_OUTPUTS; i++)
        guard->rested[i] = INT32_MAX;
}

KF_INLINE uint32_t forbidding(const kf_guard_t *guard, int32_t delay)
{
    uint32_t closed = 0;
    if (!guard->armed)
        closed |= KF_BIT(KF_GATE_DISARMED);
    if (guard->left < guard->burst)
        closed |= KF_BIT(KF_GATE_BUDGET);
    if (guard->owed || guard->since < guard->min_interval - delay)
        closed |= KF_BIT(KF_GATE_INTERVAL);
    return closed;
}

uint32_t kf_guard_advance(kf_guard_t *guard)
{
    guard->since = kf_add(guard->since, guard->period);
    return forbidding(guard, guard->period - 1);
}

static uint32_t breach(kf_guard_t *guard)
{
    kf_guard_stop(guard, KF_FAULT_GUARD);
    return KF_BIT(KF_GATE_DISARMED);
}

uint32_t kf_guard_admit(kf_guard_t *guard, const kf_output_t *request)
{
    const int32_t delay = request->delay, output = request->output;
    const int pulse = request->event == KF_EVENT_PULSE;

    if (delay < 0 || delay >= guard->period || request->width > guard->width)
        return breach(guard);
    if (output < 0 || output >= KF_MAX_OUTPUTS || !(guard->wiring & KF_WIRED_OUTPUT(output)))
        return breach(guard);
    if (request->position == 0) {
        const uint32_t closed = forbidding(guard, delay);
        if (closed)
            return closed;
        if (pulse)
            guard->owed = guard->burst;
    } else {
        const int32_t elapsed = kf_add(guard->since, delay);
        int i;

        if (!pulse || elapsed < 0 || kf_add(guard->rested[output], elapsed) < guard->gap)
            return breach(guard);
        for (i = 0; i < KF_MAX_OUTPUTS; i++)
            guard->rested[i] = kf_add(guard->rested[i], elapsed);
    }
    guard->since = -delay;
    if (pulse) {
        if (!guard->owed)
            return breach(guard);
        guard->rested[output] = 0;
        guard->owed--;
        guard->left--;
        guard->pulses++;
    }
    return 0;
}

void kf_guard_stop(kf_guard_t *guard, kf_fault_t fault)
{
    guard->armed = guard->owed = 0;
    if (guard->fault == KF_FAULT_NONE)
        guard->fault = (int32_t)fault;
}
