/* An amplifier maker's program, written against the release's kf.h. Never adapt it. */
#include <stdio.h>

#include "kf.h"

#if KF_FORMAT < 1 || KF_BUILD_FORMAT != KF_FORMAT || KF_MAX_NOTCHES < 5 || KF_MAX_OSCILLATORS < 5 \
    || KF_MAX_POLES < 5 || KF_MAX_PAIRS < 4 || KF_MAX_CONDITIONS < 40 || KF_MAX_CHANNELS < 8
#error "The tables have less room than the release's."
#endif

#define SHOW(value) printf("%s: %ld\n", #value, (long)(value))
#define GATE(name) printf("%s: %d; %s\n", #name, (int)name, kf_gate_name(name))
#define FAULT(name) printf("%s: %d; %s\n", #name, (int)name, kf_fault_name(name))
#define COPY(field) mix((uint32_t)(own.field = kf_tables.field))

static kf_t kf, scratch;
static kf_config_t own;
static uint32_t hash;

static void mix(uint32_t word)
{
    hash = (hash ^ word) * 16777619u + (hash >> 15);
}

static void report(const char *stage)
{
    printf("%s: hash %08lx; samples %lu; armed %d; fault %d; pulses %ld; left %ld; "
           "threshold %ld; target %lu\n", stage, (unsigned long)hash, (unsigned long)kf.samples,
           (int)kf.guard.armed, (int)kf.guard.fault, (long)kf.guard.pulses, (long)kf.guard.left,
           (long)kf.trigger.threshold, (unsigned long)kf.trigger.target);
    hash = 0;
}

/* Ten seconds of a triangle wave, with a lost sample, a loose electrode and a rail. */
static void run(const char *stage)
{
    int32_t counts[KF_MAX_CHANNELS] = {0}, n, i;
    kf_output_t out;

    for (n = 0; n < 2500; n++) {
        for (i = 0; i < kf_tables.channels; i++)
            counts[i] = (n * n + 7 * i * n) % 61;
        counts[0] += n == 1500 ? KF_RAIL : 150 * (n % 24 < 12 ? n % 24 : 24 - n % 24);
        kf_step(&kf, counts, n == 500 ? KF_INPUT_MISSING : n == 1000 ? KF_INPUT_LEAD_OFF : 0, &out);
        mix(out.phase), mix((uint32_t)out.amplitude), mix((uint32_t)out.signal);
        mix(out.gates & 0x3FFFu), mix((uint32_t)out.tacs), mix((uint32_t)out.event);
        if (out.event != KF_EVENT_NONE) {
            mix((uint32_t)out.delay), mix((uint32_t)out.width), mix((uint32_t)out.condition);
            mix((uint32_t)out.position), mix(out.target);
        }
    }
    for (i = 0; i <= KF_GATE_TOLERANCE; i++)
        mix(kf.blocked[i]);
    report(stage);
}

static void copy_resonator(kf_resonator_t *to, const kf_resonator_t *from)
{
    to->cos = from->cos, to->sin = from->sin, to->gain_x = from->gain_x, to->gain_y = from->gain_y;
}

/* Field by field, so whatever has been added since is left at zero. */
static void copy_tables(void)
{
    int32_t i;

    own.format = kf_tables.format;
    COPY(period), COPY(channels), COPY(input_shift), COPY(input_limit), COPY(dc_leak);
    COPY(rejoin_limit), COPY(calm_limit), COPY(calm_window), COPY(blank), COPY(patience);
    COPY(notches), COPY(oscillators), COPY(poles), COPY(settle), COPY(flat), COPY(watch_stride);
    COPY(watch_outer), COPY(watch_middle), COPY(pairs), COPY(blink_limit), COPY(blink_window);
    COPY(blink_hold), COPY(range_channels), COPY(range_limit), COPY(range_window);
    COPY(range_hold), COPY(slip_limit), COPY(slip_window), COPY(slip_hold), COPY(threshold);
    COPY(threshold_floor), COPY(threshold_up), COPY(threshold_down), COPY(step), COPY(step_min);
    COPY(step_max), COPY(step_gain), COPY(tolerance), COPY(conditions), COPY(seed), COPY(width);
    COPY(gap), COPY(min_interval), COPY(burst), COPY(budget), COPY(active_low);
    COPY(tacs_duration), COPY(tacs_rise), COPY(tacs_fall), COPY(tacs_lock), COPY(tacs_slew);
    COPY(tacs_leak);
    for (i = 0; i < own.notches; i++)
        copy_resonator(&own.notch[i], &kf_tables.notch[i]);
    for (i = 0; i < own.oscillators; i++) {
        const kf_oscillator_t *row = &kf_tables.oscillator[i];
        copy_resonator(&own.oscillator[i].resonator, &row->resonator);
        COPY(oscillator[i].re_x), COPY(oscillator[i].re_y);
        COPY(oscillator[i].im_x), COPY(oscillator[i].im_y);
    }
    for (i = 0; i < own.poles; i++) {
        const kf_pole_t *row = &kf_tables.pole[i];
        own.pole[i].pole = row->pole;
        COPY(pole[i].gain), COPY(pole[i].re), COPY(pole[i].im);
    }
    for (i = 0; i < own.pairs; i++) {
        const kf_pair_t *row = &kf_tables.pair[i];
        own.pair[i].plus = row->plus, own.pair[i].minus = row->minus;
    }
    for (i = 0; i < own.conditions; i++)
        COPY(condition[i]);
    for (i = 0; i < own.channels; i++)
        COPY(weight[i]);
}

int main(void)
{
    const kf_gate_t last_gate = KF_GATE_TOLERANCE;
    const kf_fault_t last_fault = KF_FAULT_OUTPUT;
    const kf_event_t sham = KF_EVENT_SHAM;

    GATE(KF_GATE_DISARMED), GATE(KF_GATE_BUDGET), GATE(KF_GATE_INTERVAL), GATE(KF_GATE_BLANKING);
    GATE(KF_GATE_MISSING), GATE(KF_GATE_RAILED), GATE(KF_GATE_FLAT), GATE(KF_GATE_SATURATED);
    GATE(KF_GATE_SETTLING), GATE(KF_GATE_BLINK), GATE(KF_GATE_RANGE), GATE(KF_GATE_STABILITY);
    GATE(KF_GATE_AMPLITUDE), GATE(KF_GATE_TOLERANCE), SHOW(KF_GATE_COUNT > last_gate);
    FAULT(KF_FAULT_NONE), FAULT(KF_FAULT_CONFIG), FAULT(KF_FAULT_SELF_TEST), FAULT(KF_FAULT_GUARD);
    FAULT(KF_FAULT_CONVERTER), FAULT(KF_FAULT_STALL), FAULT(KF_FAULT_RATE);
    FAULT(KF_FAULT_OVERRUN), FAULT(KF_FAULT_HOST_SILENT), FAULT(KF_FAULT_WATCHDOG);
    FAULT(KF_FAULT_OUTPUT), SHOW(KF_FAULT_COUNT > last_fault);
    SHOW(KF_EVENT_NONE), SHOW(KF_EVENT_PULSE), SHOW(sham), SHOW(KF_RAIL), SHOW(KF_PERIOD);
    SHOW(KF_INPUT_MISSING), SHOW(KF_INPUT_LEAD_OFF), SHOW(KF_CONDITION_RANDOM);
    SHOW(KF_CONDITION_SHAM), SHOW(KF_HARD_INTERVAL), SHOW(KF_HARD_GAP), SHOW(KF_HARD_WIDTH);
    SHOW(KF_HARD_BURST), SHOW(KF_HARD_PULSES);
    SHOW(KF_CONFIG_WORDS(KF_MAX_CHANNELS) == (int32_t)(sizeof own / sizeof(int32_t)));

    SHOW(kf_init(&kf, NULL)), SHOW(kf.config == NULL);
    SHOW(kf_init(&kf, &kf_tables)), SHOW(kf.config == &kf_tables);
    SHOW(kf_check_value(&scratch, &kf_tables) == kf_tables.check);
    run("at start-up");
    mix((uint32_t)kf_arm(&kf)), run("armed");
    kf_set_target(&kf, UINT32_C(1) << 30), kf_set_threshold(&kf, 100), run("set");
    kf_set_period(&kf, KF_PERIOD + 400), run("slow clock");
    kf_disarm(&kf), run("disarmed");
    kf_fault(&kf, KF_FAULT_STALL), mix((uint32_t)kf_arm(&kf)), run("stalled");
    kf_clear_fault(&kf), report("cleared");

    copy_tables(), report("tables");
    own.burst = 2;
    own.check = kf_check_value(&scratch, &own) + 1;
    SHOW(kf_load(&kf, &own) == KF_FAULT_SELF_TEST);
    own.check--;
    SHOW(kf_load(&kf, &own));
    mix((uint32_t)kf_arm(&kf)), run("loaded");
    kf_set_period(&kf, 2 * KF_PERIOD), report("wrong rate");
    return 0;
}
