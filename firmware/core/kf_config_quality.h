/* Format 2: whether the signal is fit to stimulate on. Zeros switch each part off. */
#ifndef KF_CONFIG_QUALITY_H
#define KF_CONFIG_QUALITY_H

#include <stdint.h>

typedef struct {
    int32_t innovation_limit; /* state units: the largest credible prediction error, */
    int32_t mean_limit;       /* and the largest credible running mean of it */
    int32_t mean_gain;        /* Q32 */
    int32_t innovation_hold;
    int32_t rhythm_level;    /* the mean log amplitude under which the rhythm has gone */
    int32_t rhythm_gain;     /* Q32 */
    int32_t least_amplitude; /* output units; under it the expected error is too large */
    int32_t tail_decay;      /* Q31 a sample: how a stimulus artefact's tail fades */
} kf_quality_config_t;

#endif
