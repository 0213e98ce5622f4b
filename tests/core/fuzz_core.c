/* libFuzzer's entry: arbitrary tables, commands and samples, watched by an independent witness. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kf.h"

static const uint8_t *data;
static size_t left;

static uint32_t take(int bytes)
{
    uint32_t value = 0;
    for (; bytes-- && left; left--)
        value = value << 8 | *data++;
    return value;
}

static kf_t kf;
static kf_config_t configs[2];
static struct {
    const kf_config_t *config;
    int64_t now, last_edge, edge_on[KF_MAX_OUTPUTS], left, total, in_trial, period;
    int armed;
    uint32_t wiring, phase, random;
} seen;

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "unsafe pulse: %s\n", what);
        abort();
    }
}

static void load(void)
{
    kf_config_t *config = &configs[seen.config == configs];
    uint32_t edits = take(1) % 4;
    kf_t scratch;

    *config = kf_tables;
    while (edits--) {
        const uint32_t place = take(2) % (sizeof *config / 4), word = take(4) >> take(1) % 32;
        memcpy((char *)config + 4 * place, &word, 4);
    }
    /* Format 1 has no rows, and gives the same conditions as bursts on the first output. */
    if (take(1) % 4 == 3)
        config->format = 1;
    config->check = kf_check_value(&scratch, config);
    seen.armed = 0;
    if (kf_load(&kf, config) == KF_FAULT_NONE) {
        seen.config = config;
        seen.left = config->budget;
    }
}

static void witness(const kf_output_t *out)
{
    const kf_config_t *config = seen.config;
    const int64_t edge = seen.now + out->delay;
    int64_t rest;

    require(out->output >= 0 && out->output < KF_MAX_OUTPUTS, "no such output");
    require(seen.wiring & KF_WIRED_OUTPUT(out->output), "unwired");
    rest = edge - (out->position ? seen.edge_on[out->output] : seen.last_edge);
    seen.in_trial = out->position ? seen.in_trial + 1 : 1;
    require(seen.armed && config, "disarmed");
    require(--seen.left >= 0 && ++seen.total <= KF_HARD_PULSES, "over budget");
    require(out->width <= config->width && out->width <= KF_HARD_WIDTH, "too long");
    require(seen.in_trial <= config->burst && seen.in_trial <= KF_HARD_BURST, "too many");
    require(out->delay >= 0 && out->delay < seen.period, "outside its period");
    require(out->position ? rest >= config->gap && rest >= KF_HARD_GAP
                          : rest >= config->min_interval && rest >= KF_HARD_INTERVAL,
            "early");
    if (!out->position)
        memset(seen.edge_on, 0xC0, sizeof seen.edge_on); /* long ago */
    seen.last_edge = seen.edge_on[out->output] = edge;
}

/* A triangle wave of any speed and size, with noise of any size. */
static void run(uint32_t length, uint32_t speed, uint32_t size, uint32_t noise, uint32_t flags)
{
    while (length--) {
        int32_t counts[KF_MAX_CHANNELS], i;
        kf_output_t out;

        seen.phase += speed;
        for (i = 0; i < KF_MAX_CHANNELS; i++) {
            const int64_t wave = llabs((int32_t)seen.phase) - (1 << 30);
            seen.random = seen.random * 1664525u + 1013904223u;
            counts[i] = (int32_t)((wave >> size) + ((int32_t)seen.random >> noise));
        }
        seen.now += seen.period;
        kf_step(&kf, counts, flags, &out);
        require(out.tacs >= -32767 && out.tacs <= 32767, "tACS beyond full scale");
        for (; out.event != KF_EVENT_NONE; kf_next_event(&kf, &out)) {
            require(out.event != KF_EVENT_PULSE || !(flags & KF_INPUT_HOLD), "held");
            if (out.event == KF_EVENT_PULSE)
                witness(&out);
        }
    }
}

static void command(uint32_t choice)
{
    if (choice == 0) {
        load();
    } else if (choice <= 2) {
        seen.armed = kf_arm(&kf);
    } else if (choice == 3) {
        kf_fault(&kf, (kf_fault_t)(take(1) % 2 * KF_FAULT_STALL));
        seen.armed = 0;
    } else if (choice == 4) {
        kf_clear_fault(&kf);
    } else if (choice == 5) {
        const int32_t period = KF_PERIOD + (int16_t)take(2) / 12;
        kf_set_period(&kf, period);
        if (abs(period - (int32_t)KF_PERIOD) <= KF_PERIOD / 20)
            seen.period = period;
        else
            seen.armed = 0;
    } else if (choice == 6) {
        kf_set_target(&kf, take(4));
        kf_set_threshold(&kf, (int32_t)take(4) >> 12);
    } else if (choice <= 8) {
        const uint32_t length = take(1) / 4, speed = take(1) << 24, size = take(1) % 32;
        const uint32_t noise = take(1) % 32, flags = take(1);
        run(length, speed, size, noise, flags < 240 ? 0 : flags % 8);
    } else if (choice == 9) {
        const int32_t budget = (int8_t)take(1);
        kf_skip_trial(&kf, take(1) % 2, budget);
        seen.left = budget < seen.left ? budget : seen.left;
        seen.armed = kf_arm(&kf);
    } else if (choice == 10) {
        seen.wiring = take(1) | take(1) | KF_WIRED_OUTPUT(0);
        kf_set_wiring(&kf, seen.wiring);
        seen.armed = 0;
    } else {
        run(take(1), UINT32_MAX / 25, 20, 29, 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    int commands = 0;

    data = bytes;
    left = size;
    memset(&seen, 0, sizeof seen);
    seen.period = KF_PERIOD;
    seen.wiring = KF_WIRED_ALL;
    kf_init(&kf, 0);
    kf_set_wiring(&kf, seen.wiring);
    load();
    while (left && commands++ < 24)
        command(take(1) % 18);
    return 0;
}
