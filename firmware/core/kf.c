/* Starting, loading and controlling a tracker, and its self-test. */
#include "kf.h"

#include "kf_brain_state.h"
#include "kf_input.h"
#include "kf_quality.h"
#include "kf_schedule.h"
#include "kf_trials.h"
#include "kf_validate.h"

#define TEST_SAMPLES 256

/* Volatile, or the compiler would call memset. */
static void erase(volatile void *memory, uint32_t size)
{
    volatile unsigned char *place = (volatile unsigned char *)memory;
    while (size--)
        *place++ = 0;
}

static void power_on(kf_t *kf)
{
    erase(kf, sizeof *kf);
    kf->config = 0;
    kf->guard.period = KF_PERIOD;
    kf->guard.wiring = KF_WIRED_OUTPUT(0);
}

/* Start valid tables. */
KF_SELDOM static void start(kf_t *kf, const kf_config_t *config)
{
    erase(kf->blocked, sizeof kf->blocked);
    erase(&kf->trigger, sizeof kf->trigger);
    erase(&kf->gates, sizeof kf->gates);
    erase(&kf->tacs, sizeof kf->tacs);
    erase(&kf->filter, sizeof kf->filter);
    erase(&kf->input, sizeof kf->input);
    kf->config = config;
    kf_guard_configure(&kf->guard, config);
    kf->trigger.step = config->step;
    kf->trigger.threshold = config->threshold;
    kf->trigger.adaptive = config->threshold_up != 0;
    kf->filter.cause = KF_BIT(KF_GATE_BLANKING);
    kf->gates.optional = config->blink_limit | config->range_limit | config->slip_limit;
    kf_input_start(&kf->input, config);
    kf_quality_start(&kf->filter.quality, config->format > 1 ? &config->extension.quality : 0);
    kf_trials_start(kf);
#ifdef KF_BRAIN_STATE
    erase(&kf->state, sizeof kf->state);
    kf_brain_state_start(kf, config);
#endif
}

/* FNV-1a on words, with a shift that lets high bits reach the low ones. */
static uint32_t mix(uint32_t hash, uint32_t word)
{
    hash = (hash ^ word) * UINT32_C(16777619);
    return hash ^ (hash >> 15);
}

/* A triangle wave at the rhythm's frequency with noise, then noise over the whole range. */
static void test_vector(const kf_config_t *config, int32_t index, uint32_t *random, int32_t *counts)
{
    const int32_t size = config->input_limit >> config->input_shift >> 9;
    const uint32_t phase = (uint32_t)index * ((uint32_t)config->step << 4);
    const int32_t wave = kf_mul((int32_t)(kf_magnitude((int32_t)phase) - KF_BIT(30)), size);
    int32_t i;

    for (i = 0; i < config->channels; i++) {
        const int32_t noise = (int32_t)kf_random(random);
        counts[i] = index < TEST_SAMPLES - 8
                        ? (config->weight[i] < 0 ? -wave : wave) + kf_mul(noise, size / 64 + 4)
                        : noise >> 8;
    }
}

KF_SELDOM uint32_t kf_check_value(kf_t *scratch, const kf_config_t *config)
{
    const uint32_t *words = (const uint32_t *)(const void *)config;
    int32_t counts[KF_MAX_CHANNELS], i;
    uint32_t hash = UINT32_C(2166136261), random = 1;
    kf_output_t out;

    if (!kf_valid(config))
        return 0;
    for (i = 2; i < KF_CONFIG_WORDS(config->channels); i++) {
        if (i == KF_WORDS_IN_USE(config->format, config->extension.state.used))
            i = KF_CONFIG_WORDS(0);
        hash = mix(hash, words[i]);
    }
    power_on(scratch);
    start(scratch, config);
    kf_quality_widen(&scratch->filter.quality); /* or the filter would coast through the test */
    kf_set_wiring(scratch, KF_WIRED_ALL);
    kf_arm(scratch);
    for (i = 0; i < TEST_SAMPLES; i++) {
        if (i % 32 == 31) {
            /* Skip the waiting, so that so short a test reaches the trigger. */
            scratch->gates.hold = scratch->trigger.wait = 0;
            scratch->guard.since = config->min_interval;
            scratch->trigger.to_go = scratch->trigger.step + scratch->trigger.step / 2;
            scratch->trigger.threshold = config->threshold_floor;
        }
        test_vector(config, i, &random, counts);
        kf_step(scratch, counts, 0, &out);
        hash = mix(mix(mix(hash, out.phase), (uint32_t)out.amplitude), out.gates);
        hash = mix(hash, (uint32_t)out.tacs);
#ifdef KF_BRAIN_STATE
        if (scratch->state.table) {
            hash = mix(hash, scratch->state.second.phase);
            hash = mix(hash, (uint32_t)scratch->state.muscle[0].block[0].high);
        }
#endif
        if (out.event != KF_EVENT_NONE)
            hash = mix(mix(hash, (uint32_t)out.delay), out.target);
    }
    return hash ? hash : 1;
}

static kf_fault_t examine(kf_t *scratch, const kf_config_t *config)
{
    const uint32_t check = kf_check_value(scratch, config);
    return !check ? KF_FAULT_CONFIG : check != config->check ? KF_FAULT_SELF_TEST : KF_FAULT_NONE;
}

KF_SELDOM kf_fault_t kf_init(kf_t *kf, const kf_config_t *config)
{
    const kf_fault_t fault = examine(kf, config);

    power_on(kf);
    if (fault == KF_FAULT_NONE)
        start(kf, config);
    else
        kf_fault(kf, fault);
    return fault;
}

KF_SELDOM kf_fault_t kf_load(kf_t *kf, const kf_config_t *config)
{
    kf_t scratch;
    kf_fault_t fault;

    kf_disarm(kf);
    fault = examine(&scratch, config);
    if (fault != KF_FAULT_NONE)
        return fault;
    if (!kf->config)
        kf->guard.fault = KF_FAULT_NONE;
    start(kf, config);
    return KF_FAULT_NONE;
}

void kf_set_wiring(kf_t *kf, uint32_t wiring)
{
    kf_disarm(kf);
    kf->guard.wiring = wiring | KF_WIRED_OUTPUT(0);
}

int kf_arm(kf_t *kf)
{
    kf->guard.armed =
        kf->config && kf->guard.fault == KF_FAULT_NONE && !(kf->trigger.needs & ~kf->guard.wiring);
    return (int)kf->guard.armed;
}

void kf_disarm(kf_t *kf)
{
    kf_fault(kf, KF_FAULT_NONE);
}

void kf_fault(kf_t *kf, kf_fault_t fault)
{
    kf_guard_stop(&kf->guard, fault);
    if (kf->trigger.position > 0)
        kf->trigger.position = -1;
}

void kf_clear_fault(kf_t *kf)
{
    if (kf->config)
        kf->guard.fault = KF_FAULT_NONE;
}

void kf_set_period(kf_t *kf, int32_t period)
{
    if (period < KF_PERIOD - KF_PERIOD / 20 || period > KF_PERIOD + KF_PERIOD / 20)
        kf_fault(kf, KF_FAULT_RATE);
    else
        kf->guard.period = period;
}

void kf_skip_trial(kf_t *kf, int timed_out, int32_t left)
{
    kf_disarm(kf);
    if (!kf->config)
        return;
    if (kf->trigger.position < 0)
        kf_schedule_next(kf);
    if (timed_out)
        kf->trigger.event = KF_EVENT_TIMEOUT;
    kf_guard_limit(&kf->guard, left);
    kf_schedule_next(kf);
}

void kf_set_target(kf_t *kf, uint32_t phase)
{
    kf->trigger.aim = phase;
    kf->trigger.aimed = 1;
    if (kf->config && !(kf->config->condition[kf->trigger.condition] & KF_CONDITION_RANDOM))
        kf_schedule_aim(&kf->trigger, phase);
}

void kf_set_threshold(kf_t *kf, int32_t threshold)
{
    kf->trigger.threshold = threshold;
    kf->trigger.adaptive = 0;
}
