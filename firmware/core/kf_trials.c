#include "kf_trials.h"

#include "kf_gates.h"
#include "kf_schedule.h"

#define LONGEST KF_POW2(29)           /* samples */
#define EARLIEST INT32_C(-10000000)   /* ticks: a second before the phase */
#define LATEST INT32_C(600000000)     /* and a minute after it */
#define MOST_REPEATS INT32_C(1000)    /* so that a block has under 2^16 trials */

/* While any of these is closed, the trial is not waiting for its state. */
#define NOT_WAITING                                                                \
    (KF_BIT(KF_GATE_DISARMED) | KF_BIT(KF_GATE_BUDGET) | KF_BIT(KF_GATE_INTERVAL) \
     | KF_BIT(KF_GATE_HOLD))

static int over(int32_t value, int32_t most)
{
    return (uint32_t)value > (uint32_t)most;
}

KF_SELDOM static int valid_pattern(const kf_config_t *config, const kf_pattern_pulse_t *pulse,
                                   int32_t pulses)
{
    int32_t i, j;

    for (i = 0; i < pulses; i++) {
        if (over(pulse[i].output, KF_MAX_OUTPUTS - 1) || pulse[i].at > (i ? LATEST : 0)
            || pulse[i].at < (i ? pulse[i - 1].at : EARLIEST))
            return 0;
        for (j = 0; j < i; j++) {
            if (pulse[j].output == pulse[i].output && pulse[i].at - pulse[j].at < config->gap)
                return 0;
        }
    }
    return 1;
}

KF_SELDOM int kf_trials_valid(const kf_config_t *config)
{
    const kf_trials_config_t *trials = &config->extension.trials;
    const int32_t counts = trials->jitter | trials->timeout | trials->blocks | trials->rest;
    int32_t i;

    if (over(trials->hold, KF_HOLD_HIGH)
        || over(counts | trials->tacs_sham | trials->median | trials->median_gain, LONGEST - 1))
        return 0;
    if (!trials->trial[0].repeats)
        return !counts;
    for (i = 0; i < config->conditions; i++) {
        const kf_trial_t *trial = &trials->trial[i];
        if (over(trial->marker, 255) || trial->repeats < 1 || trial->repeats > MOST_REPEATS
            || over(trial->pulses, config->burst)
            || over(trial->first_pulse, KF_MAX_PATTERN_PULSES - trial->pulses)
            || !trial->pulses == !(config->condition[i] & KF_CONDITION_SHAM)
            || !valid_pattern(config, trials->pulse + trial->first_pulse, trial->pulses))
            return 0;
    }
    return 1;
}

KF_SELDOM void kf_trials_start(kf_t *kf)
{
    const kf_config_t *config = kf->config;
    const kf_trials_config_t *trials = &config->extension.trials;
    kf_trigger_t *trigger = &kf->trigger;
    int32_t i, j;

    if (config->format > 1 && trials->hold)
        trigger->needs = KF_WIRED_HOLD;
    if (config->format > 1 && trials->trial[0].repeats)
        trigger->trials = trials;
    for (i = 0; trigger->trials && i < config->conditions; i++) {
        for (j = 0; j < trials->trial[i].pulses; j++)
            trigger->needs |= KF_WIRED_OUTPUT(trials->pulse[trials->trial[i].first_pulse + j].output);
    }
    trigger->mean_step = config->step;
    trigger->scale = KF_UNSCALED;
    kf_schedule_start(kf);
}

KF_STAGE uint32_t request(kf_t *kf, int32_t delay, kf_output_t *out)
{
    return kf_trials_request(kf, kf->config, delay, out);
}

static uint32_t window(kf_trigger_t *trigger, uint32_t closed, int32_t amplitude)
{
    const kf_trials_config_t *trials = trigger->trials;
    const kf_trial_t *trial = &trials->trial[trigger->condition];
    const int32_t scaled = kf_scaled(amplitude, trigger->scale);

    if (!(closed & KF_ARTEFACTS))
        trigger->scale = kf_rescaled(trigger->scale, scaled < trials->median, trials->median_gain);
    if (!trial->amplitude_high)
        return closed;
    /* A window replaces the running quantile, which would let no trial at low power through. */
    if (trigger->adaptive)
        closed &= ~KF_BIT(KF_GATE_AMPLITUDE);
    if (scaled < trial->amplitude_low || scaled >= trial->amplitude_high)
        closed |= KF_BIT(KF_GATE_WINDOW);
    return closed;
}

uint32_t kf_trials_wait(kf_t *kf, uint32_t closed, kf_output_t *out)
{
    kf_trigger_t *trigger = &kf->trigger;

    closed = window(trigger, closed, out->amplitude);
    trigger->mean_step = kf_mul_add(trigger->mean_step, trigger->step - trigger->mean_step,
                                    kf->config->step_gain / 64);
    if (trigger->wait && !(closed & KF_BIT(KF_GATE_INTERVAL))) {
        trigger->wait--;
        closed |= KF_BIT(KF_GATE_INTERVAL);
    }
    if (trigger->timeout && !(closed & NOT_WAITING) && !--trigger->timeout) {
        /* The guard takes it as it takes a sham, so a whole interval follows. */
        trigger->event = KF_EVENT_TIMEOUT;
        trigger->pulses = trigger->marker = trigger->pulse.at = trigger->pulse.output = 0;
        request(kf, kf->guard.period - 1, out);
        trigger->position = -1;
        out->width = 0;
        if (!(kf->guard.wiring & KF_WIRED_TIMEOUT))
            out->event = KF_EVENT_NONE;
        closed |= KF_BIT(KF_GATE_INTERVAL);
    }
    return closed;
}

void kf_trials_advance(kf_t *kf, int32_t delay)
{
    kf_trigger_t *trigger = &kf->trigger;
    const kf_trials_config_t *trials = trigger->trials;
    int32_t gap = kf->config->gap;

    trigger->position++;
    if (trials) {
        const int32_t row = trials->trial[trigger->condition].first_pulse + trigger->position;
        gap = trials->pulse[row].at - trigger->pulse.at;
        trigger->pulse.output = trials->pulse[row].output;
    }
    trigger->pulse.at = kf_add(trigger->pulse.at, gap);
    trigger->next_edge = delay + gap;
}

static uint32_t request_if_due(kf_t *kf, kf_output_t *out)
{
    const int32_t delay = kf->trigger.next_edge;

    return delay < kf->guard.period ? request(kf, delay < 0 ? 0 : delay, out) : 0;
}

uint32_t kf_trials_continue(kf_t *kf, uint32_t closed, kf_output_t *out)
{
    kf_trigger_t *trigger = &kf->trigger;

    trigger->next_edge -= kf->guard.period;
    /* A change of period can make an edge a little late. More means that it was not collected. */
    if ((closed & (KF_UNSETTLING | KF_BIT(KF_GATE_HOLD))) || trigger->next_edge < -KF_PERIOD / 8) {
        trigger->position = -1;
        kf_guard_plan(&kf->guard, kf->guard.burst);
    } else {
        closed |= request_if_due(kf, out);
    }
    return closed | KF_BIT(KF_GATE_INTERVAL);
}

void kf_next_event(kf_t *kf, kf_output_t *out)
{
    out->event = KF_EVENT_NONE;
    if (kf->trigger.position > 0)
        request_if_due(kf, out);
}
