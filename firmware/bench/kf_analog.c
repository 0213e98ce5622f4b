#include "kf_analog.h"

#include <math.h>
#include <string.h>

#define STEPS 256u /* more than the sinc filter spans at 250 samples a second */
#define FIRST_TICK (0u - 20000000u) /* the timer wraps after 2 s */
#define NOISE_SD 65536
#define RAIL 0x7FFFFF

/* A stimulus leaves a spike that dies quickly, and a small tail from the electrodes. */
#define SPIKE_NS 1.2e6
#define TAIL_NS 30e6
#define TAIL_SHARE 1e-4

static const kf_rig_settings_t *const settings = &kf_rig_settings;

static struct {
    kf_phantom_t *phantom;
    double tick_ns, step_ns, stimulus_at;
    uint64_t steps; /* begun so far */
    double code[STEPS];
    uint64_t random;
} analog;

static void play_until(double time)
{
    for (; (double)analog.steps * analog.step_ns <= time; analog.steps++) {
        const uint32_t tick = FIRST_TICK + (uint32_t)analog.steps * KF_PHANTOM_STEP;
        analog.code[analog.steps % STEPS] = kf_phantom_step(analog.phantom, tick);
        if (analog.steps % 8 == 0)
            kf_phantom_poll(analog.phantom);
    }
}

void kf_analog_power_up(kf_phantom_t *phantom)
{
    memset(&analog, 0, sizeof analog);
    analog.phantom = phantom;
    analog.tick_ns = 100 / (1 + settings->phantom_clock_error);
    analog.step_ns = KF_PHANTOM_STEP * analog.tick_ns;
    analog.stimulus_at = -1e12;
    analog.random = UINT64_C(1) << 40; /* no seed of the phantom's */
    play_until(0);
}

uint32_t kf_analog_ticks(double time)
{
    return FIRST_TICK + (uint32_t)(uint64_t)(time / analog.tick_ns);
}

void kf_analog_stimulus(double time)
{
    analog.stimulus_at = time;
}

/* The step response of three moving averages in a row, each a period long, after `x` periods. */
static double sinc_step(double x)
{
    const double near = x < 1.5 ? x : 3 - x, past = near > 1 ? near - 1 : 0;
    const double area = near > 0 ? (near * near * near - 3 * past * past * past) * (1.0 / 6) : 0;

    return x < 1.5 ? area : 1 - area;
}

/* The staircase as the filter passes it, exactly: each step counts by its share of the response. */
static double filtered_code(double time, double period)
{
    const double stride = analog.step_ns / period;
    uint64_t step = analog.steps - 1;
    double age = (time - (double)step * analog.step_ns) / period, passed = 0, sum = 0;

    for (; passed < 1; step--, age += stride) {
        const double total = sinc_step(age);
        sum += (total - passed) * analog.code[step % STEPS];
        passed = total;
    }
    return sum;
}

static double artefact_uv(double time)
{
    const double since = time - analog.stimulus_at;

    if (!settings->artefact_uv || since < 0 || since > 20 * TAIL_NS)
        return 0;
    return settings->artefact_uv * (exp(-since / SPIKE_NS) + TAIL_SHARE * exp(-since / TAIL_NS));
}

void kf_analog_convert(double time, int32_t inputs, int32_t *counts)
{
    const double period = settings->sinc_ns / (1 + settings->clock_error);
    double code, signal_uv;
    int32_t i;

    play_until(time);
    code = period ? filtered_code(time, period) : analog.code[(analog.steps - 1) % STEPS];
    signal_uv = code * settings->uv_per_code + artefact_uv(time);
    for (i = 0; i < inputs; i++) {
        const double noise = (double)kf_wave_normal(&analog.random, NOISE_SD) / NOISE_SD;
        const double uv = (i == settings->input ? signal_uv : 0) + noise * settings->noise_uv;
        const double count = uv / settings->uv_per_count;
        counts[i] = (int32_t)lrint(count > RAIL ? RAIL : count < -RAIL - 1 ? -RAIL - 1 : count);
    }
}
