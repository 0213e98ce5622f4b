/* The on-chip 12-bit ADC, behind an amplifier whose output rests at half the supply. */
#include "kf_source.h"

#define MID_SCALE 2048
#define COUNTS_PER_STEP 4096 /* so that the ADC's rails are those of a 24-bit converter */

kf_problem_t kf_source_start(void)
{
    kf_port_sampling(1);
    return KF_PROBLEM_NONE;
}

int kf_source_read(kf_reading_t *reading)
{
    int input;

    for (input = 0; input < KF_INPUTS; input++) {
        const int32_t value = kf_port_adc_read(input);
        if (value < 0)
            return 0;
        reading->count[input] = (value - MID_SCALE) * COUNTS_PER_STEP;
    }
    return 1;
}
