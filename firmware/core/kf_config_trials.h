/* Format 2: what each trial waits for and delivers, and how trials follow one another.
 * Zeros switch each part off. */
#ifndef KF_CONFIG_TRIALS_H
#define KF_CONFIG_TRIALS_H

#include <stdint.h>

#define KF_MAX_OUTPUTS 4
#define KF_MAX_PATTERN_PULSES 32

/* The rest of a condition, beside its word in kf_config_t.condition. */
typedef struct {
    int32_t marker;
    int32_t repeats;                       /* in a block */
    int32_t first_pulse, pulses;           /* its pattern, as rows of `pulse` */
    int32_t amplitude_low, amplitude_high; /* output units */
} kf_trial_t;

typedef struct {
    int32_t at;     /* ticks from the moment of the target phase; may be negative */
    int32_t output; /* from 0 */
} kf_pattern_pulse_t;

typedef struct {
    int32_t jitter; /* ticks: a uniform share of this is added to each interval */
    int32_t timeout;
    int32_t blocks, rest;
    int32_t uses_hold;    /* 1 where KF_INPUT_HOLD is wired */
    int32_t tacs_sham_on; /* a sham ramps up, stays on this long, and ramps down */
    kf_trial_t trial[KF_MAX_CONDITIONS];
    kf_pattern_pulse_t pulse[KF_MAX_PATTERN_PULSES];
} kf_trials_config_t;

#endif
