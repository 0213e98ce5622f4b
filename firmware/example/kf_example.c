/* How to put the library into an amplifier's own firmware. Compile every file in ../src with it,
 * and supply the three functions declared below. Nothing here uses an 8- or 64-bit type.
 *
 * The library decides when to fire. Idling the pin at reset, a watchdog, and noticing that samples
 * have stopped are your firmware's job. */
#include "kf.h"

/* Make a timer raise the trigger pin `delay` ticks (100 ns) after this sample's own time plus a
 * constant that covers the computing, and lower it `width` ticks later. Give `kfgen fit` that
 * constant, plus the converter's group delay, as --lead-ms. */
void amplifier_schedule_pulse(int32_t delay, int32_t width);

/* Idle the pin at once, and cancel any pulse that is scheduled. */
void amplifier_cancel_pulse(void);

/* Mask (1) or unmask (0) the interrupt that calls example_sample. */
void amplifier_mask_samples(int masked);

static kf_t tracker;

/* Call once, before the first sample. Anything but KF_FAULT_NONE means that this compiler computes
 * other bits than the PC did, or that the tables are damaged; the tracker will then never arm. */
kf_fault_t example_start(void)
{
    return kf_init(&tracker, &kf_tables);
}

/* Call for every sample period. `counts` has the channels in the order that kf_tables.c lists,
 * scaled to the uv_per_count of tracker.json; it is ignored if the sample was `lost`. */
void example_sample(const int32_t *counts, int lost)
{
    kf_output_t out;

    kf_step(&tracker, counts, lost ? KF_INPUT_MISSING : 0, &out);
    if (out.event == KF_EVENT_PULSE)
        amplifier_schedule_pulse(out.delay, out.width);
    if (!tracker.guard.armed)
        amplifier_cancel_pulse();
}

/* Call when the operator arms or disarms. Returns 1 if the tracker is now armed. */
int example_arm(int wanted)
{
    int armed = 0;

    amplifier_mask_samples(1);
    if (wanted) {
        armed = kf_arm(&tracker);
    } else {
        kf_disarm(&tracker);
        amplifier_cancel_pulse();
    }
    amplifier_mask_samples(0);
    return armed;
}
