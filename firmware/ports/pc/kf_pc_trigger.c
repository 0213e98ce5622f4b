/* The outputs, as one byte for a trigger box or one code for LSL. */
#include "kf_arming.h"
#include "kf_pc.h"

#define LATEST_TICKS KF_TICKS_PER_MS /* a rise that would be later than this is withheld */

/* A marker never sets a stimulator's bit. */
static uint32_t wanted_code(void)
{
    uint32_t marker = kf_pc->sham_marker, active = 0, reserved = 0;
    int i;

    for (i = 0; i < KF_MAX_OUTPUTS; i++) {
        reserved |= kf_pc->shared.bits[i];
        if (kf_pc->output[i].active) {
            active |= kf_pc->shared.bits[i];
            marker = kf_pc->marker;
        }
    }
    return active | (marker & ~reserved);
}

/* Returns 0 if the code did not go out. LSL gets a marker for each start, and none for an end. */
static int send(int start)
{
    kf_pc_shared_t *shared = &kf_pc->shared;
    const int32_t code = (int32_t)wanted_code();
    int sent = 1;

    if (shared->box != -1 && (uint32_t)code != kf_pc->code)
        sent = !KF_LOAD(shared->failed) && kf_os_write(shared->box, (uint8_t)code);
    if (shared->push && start && code)
        sent = !shared->push(shared->outlet, &code);
    kf_pc->code = (uint32_t)code;
    if (!sent)
        KF_STORE(shared->failed, 1);
    return sent;
}

static int32_t ticks_since(uint32_t time)
{
    return kf_elapsed(time, (uint32_t)kf_os_now());
}

void kf_port_pulse(int output, uint32_t rise, int32_t width)
{
    kf_pc_output_t *pulse = &kf_pc->output[output];

    pulse->waiting = 1;
    pulse->rise = rise;
    pulse->width = width;
}

void kf_port_idle(void)
{
    int i;

    for (i = 0; i < KF_MAX_OUTPUTS; i++)
        kf_pc->output[i].waiting = kf_pc->output[i].active = 0;
    kf_pc->alarm_set = 0;
    kf_pc->sham_marker = 0;
    send(0);
}

/* A pulse that rose a little late also falls late, which the application must not take for a fault. */
int kf_port_output_level(int output)
{
    const kf_pc_output_t *pulse = &kf_pc->output[output];

    return pulse->active && kf_elapsed(pulse->fall_due, kf_pc->now) < 0 ? !KF_IDLE_LEVEL
                                                                       : KF_IDLE_LEVEL;
}

void kf_port_alarm(uint32_t time)
{
    kf_pc->alarm = time;
    kf_pc->alarm_set = 1;
}

static int sham_is_due(const kf_pulser_t *pulser)
{
    uint32_t place;

    for (place = pulser->queue.taken; place != pulser->queue.added; place++) {
        const kf_pulse_t *pulse = &pulser->pulse[place % KF_PULSES_AHEAD];
        if (pulse->stage == KF_PULSE_SET)
            return pulse->output < 0 && ticks_since(pulse->rise) <= LATEST_TICKS;
    }
    return 0;
}

/* A pulse carries its own marker, so this one matters only for a sham. */
void kf_port_marker(uint32_t code)
{
    const int shown = code && sham_is_due(&kf_pc->app.pulser);

    kf_pc->sham_marker = shown ? code : 0;
    send(shown);
}

int kf_port_hold_level(void)
{
    return (int)KF_LOAD(kf_pc->shared.hold_level);
}

uint32_t kf_port_wiring(void)
{
    return KF_WIRED_OUTPUT(0) | KF_WIRED_OUTPUT(1) | KF_WIRED_OUTPUT(2) | KF_WIRED_OUTPUT(3)
           | (kf_pc->shared.hold_wired ? KF_WIRED_HOLD : 0);
}

/* The rest of a trial is withheld with the pulse that was too late. */
static void miss_trial(void)
{
    int i;

    for (i = 0; i < KF_MAX_OUTPUTS; i++) {
        if (kf_pc->output[i].waiting) {
            kf_pc->output[i].waiting = 0;
            kf_app_pulse_missed(&kf_pc->app, i);
        }
    }
}

/* Of the pulse that `output` is about to give. A later trial may be queued behind it. */
static uint32_t marker_for(const kf_pulser_t *pulser, int output)
{
    uint32_t place;

    for (place = pulser->queue.taken; place != pulser->queue.added; place++) {
        const kf_pulse_t *pulse = &pulser->pulse[place % KF_PULSES_AHEAD];

        if (pulse->stage == KF_PULSE_SET && pulse->output == output)
            return pulse->trial_marker;
    }
    return 0;
}

static void fall(kf_pc_output_t *pulse)
{
    pulse->active = 0;
    send(0);
}

static void rise(kf_pc_output_t *pulse)
{
    kf_pc_shared_t *shared = &kf_pc->shared;
    int32_t late;

    if (pulse->active)
        fall(pulse);
    kf_pc->marker = marker_for(&kf_pc->app.pulser, (int)(pulse - kf_pc->output));
    late = ticks_since(pulse->rise);
    pulse->active = late <= LATEST_TICKS;
    if (!pulse->active || !send(1)) {
        pulse->active = 0;
        miss_trial();
        return;
    }
    pulse->waiting = 0;
    pulse->fall_due = pulse->rise + (uint32_t)pulse->width;
    pulse->fall = pulse->fall_due + (uint32_t)late;
    shared->late[shared->rises % KF_PC_TIMINGS] = ticks_since(pulse->rise);
    KF_STORE(shared->rises, shared->rises + 1);
}

/* The earliest, so that a trial's later pulse is never given when an earlier one is too late. */
static kf_pc_output_t *rise_that_is_due(void)
{
    kf_pc_output_t *pulse, *first = NULL;

    for (pulse = kf_pc->output; pulse < kf_pc->output + KF_MAX_OUTPUTS; pulse++) {
        if (pulse->waiting && kf_elapsed(pulse->rise, first ? first->rise : kf_pc->now) >= 0)
            first = pulse;
    }
    return first;
}

void kf_pc_catch_up(void)
{
    kf_pc_output_t *pulse;

    kf_pc->now = (uint32_t)kf_os_now();
    for (pulse = kf_pc->output; pulse < kf_pc->output + KF_MAX_OUTPUTS; pulse++) {
        if (pulse->active && kf_elapsed(pulse->fall, kf_pc->now) >= 0)
            fall(pulse);
    }
    while ((pulse = rise_that_is_due()) != NULL)
        rise(pulse);
    if (kf_pc->alarm_set && kf_elapsed(kf_pc->alarm, kf_pc->now) >= 0) {
        kf_pc->alarm_set = 0;
        kf_app_alarm(&kf_pc->app);
    }
    if (KF_LOAD(kf_pc->shared.failed) && !kf_pc->app.fault)
        kf_app_stop(&kf_pc->app, KF_FAULT_OUTPUT);
}

static int32_t sooner(int32_t ticks, int set, uint32_t time)
{
    return set && -ticks_since(time) < ticks ? -ticks_since(time) : ticks;
}

int32_t kf_pc_next_due(int32_t longest)
{
    int i;

    for (i = 0; i < KF_MAX_OUTPUTS; i++) {
        const kf_pc_output_t *pulse = &kf_pc->output[i];
        longest = sooner(sooner(longest, pulse->waiting, pulse->rise), pulse->active, pulse->fall);
    }
    return sooner(longest, kf_pc->alarm_set, kf_pc->alarm);
}
