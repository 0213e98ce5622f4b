/* Format 2: what each trial waits for and delivers, and how trials follow one another.
 * Zeros switch each part off. */
#ifndef KF_CONFIG_TRIALS_H
#define KF_CONFIG_TRIALS_H

#include <stdint.h>

#define KF_MAX_OUTPUTS 4
#define KF_MAX_PATTERN_PULSES 32

enum { KF_HOLD_OFF, KF_HOLD_LOW, KF_HOLD_HIGH };

/* The rest of a condition, beside its word in kf_config_t.condition. */
typedef struct {
    int32_t marker;
    int32_t repeats;                       /* in a block */
    int32_t first_pulse, pulses;           /* its pattern, as rows of `pulse` in order of time */
    int32_t amplitude_low, amplitude_high; /* output units; a high edge of 0 is no window */
} kf_trial_t;

typedef struct {
    int32_t at;     /* ticks from the moment of the target phase; a pattern's first is not above 0 */
    int32_t output; /* from 0 */
} kf_pattern_pulse_t;

typedef struct {
    int32_t hold;      /* for the port: the level at which the hold input is active */
    int32_t tacs_sham; /* a sham's sine starts to ramp down after this long */

    /* The rest needs a row of `trial` for each condition. Without rows, every condition comes once
     * a block, and is a burst on the first output. */
    int32_t jitter; /* a uniform share of this is added to each interval */
    int32_t timeout;
    int32_t blocks, rest;
    int32_t median;      /* output units: the windows move with the amplitude's median from here */
    int32_t median_gain; /* Q32: by this share a sample */
    kf_trial_t trial[KF_MAX_CONDITIONS];
    kf_pattern_pulse_t pulse[KF_MAX_PATTERN_PULSES];
} kf_trials_config_t;

#endif
