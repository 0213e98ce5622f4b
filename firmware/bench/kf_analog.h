/* From the phantom's timer to the converter's counts: the DAC's staircase, the attenuator, the
 * converter's filter, noise and rounding, and the stimulus artefact. */
#ifndef KF_ANALOG_H
#define KF_ANALOG_H

#include "kf_phantom.h"
#include "kf_rig.h"

void kf_analog_power_up(kf_phantom_t *phantom);

/* Run the phantom up to `time`, and give the counts of a conversion that ends then. */
void kf_analog_convert(double time, int32_t inputs, int32_t *counts);

void kf_analog_stimulus(double time);

/* What the phantom's timer reads at `time`. */
uint32_t kf_analog_ticks(double time);

#endif
