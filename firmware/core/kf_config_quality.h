/* Format 2: whether the signal is fit to stimulate on. Zeros switch each part off.
 * The slow parts are updated every `stride` samples, and their times count those updates.
 * A level is the base-2 logarithm of an amplitude in output units, in Q24. */
#ifndef KF_CONFIG_QUALITY_H
#define KF_CONFIG_QUALITY_H

#include <stdint.h>

typedef struct {
    int32_t stride;
    int32_t innovation_limit; /* state units: the largest credible prediction error, */
    int32_t mean_limit;       /* and the largest credible running mean of it */
    int32_t mean_gain;        /* Q32 a sample */
    int32_t median_share;     /* Q32: the median size of each, as a share of its limit */
    int32_t innovation_hold;
    int32_t innovation_timeout; /* closed for longer than this, the limits widen quickly */
    int32_t rhythm_level;       /* the mean level under which the rhythm has gone */
    int32_t rhythm_start, rhythm_low, rhythm_high; /* that mean's first value, and its bounds */
    int32_t rhythm_gain;                           /* Q32 an update */
    int32_t least_amplitude; /* output units; under it the expected error is too large */
} kf_quality_config_t;

#endif
