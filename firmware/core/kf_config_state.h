/* Format 2: the parts of a trial's state that come from other channels, which are a second rhythm
 * and the muscles. They take room and time only in a build that defines KF_BRAIN_STATE. Such a
 * build runs all other tables too, with the same check value. */
#ifndef KF_CONFIG_STATE_H
#define KF_CONFIG_STATE_H

#include <stdint.h>

#include "kf_config_quality.h"

#define KF_MAX_MUSCLES 4
#define KF_MAX_SECOND_CHANNELS 16

enum { KF_AIM_NONE, KF_AIM_PHASE, KF_AIM_DIFFERENCE /* the second's phase minus the first's */ };

/* What one condition asks of the second rhythm. */
typedef struct {
    int32_t aim;
    int32_t phase;                         /* 2^28 to the turn */
    int32_t amplitude_low, amplitude_high; /* its output units; a high edge of 0 asks for nothing */
} kf_second_state_t;

typedef struct {
    int32_t channel;
    int32_t weight; /* Q31; the magnitudes sum to 1 at most */
} kf_weight_t;

typedef struct {
    int32_t used; /* 1, or 0 where the rest is not read and is left out on the serial link */
#ifdef KF_BRAIN_STATE
    int32_t eeg_channels; /* the channels after these are the muscles' alone */

    int32_t muscles;
    int32_t muscle_low, muscle_high; /* sixteenths of a count, peak to peak */
    int32_t muscle_block;            /* a quarter of the window */
    int32_t muscle_leak;             /* Q32: one minus the high-pass filter's pole */

    /* The second rhythm. A name that kf_config_t or kf_trials_config_t has means the same here. */
    int32_t second_channels; /* rows of `weight`; 0 where there is no second rhythm */
    int32_t input_shift, input_limit, dc_leak, settle;
    int32_t notches, oscillators, poles;
    int32_t median, median_gain;
    int32_t tolerance; /* 2^28 to the turn, on either side of a condition's phase */

    kf_pair_t muscle[KF_MAX_MUSCLES];
    kf_quality_config_t quality[1];
    kf_weight_t weight[KF_MAX_SECOND_CHANNELS];
    kf_resonator_t notch[KF_MAX_NOTCHES];
    kf_oscillator_t oscillator[KF_MAX_OSCILLATORS];
    kf_pole_t pole[KF_MAX_POLES];
    kf_second_state_t condition[KF_MAX_CONDITIONS];
#endif
} kf_state_config_t;

#endif
