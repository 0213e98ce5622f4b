/* The DC blocker and the mains notches. Each notch is a resonator that learns one harmonic and
 * subtracts it, so it keeps the mains' phase while it coasts. */
#ifndef KF_PREFILTER_H
#define KF_PREFILTER_H

#include "kf_kalman.h"
#include "kf_rejoin.h"

typedef struct {
    int32_t signal;     /* prefiltered; 0 while coasting */
    int32_t innovation; /* 0 while coasting */
    uint32_t closed;    /* gates */
} kf_prefiltered_t;

KF_INLINE kf_prefiltered_t kf_prefilter_take(kf_filter_t *filter, const kf_config_t *config,
                                             int32_t sum)
{
    const int32_t limit = config->input_limit;
    kf_prefiltered_t result = {0, 0, 0};
    int32_t change;

    if (filter->mode != KF_MODE_TRACK) {
        result.closed = kf_rejoin(filter, config, sum);
        if (result.closed)
            return result;
        result.closed = KF_BIT(KF_GATE_BLANKING); /* no pulse on the first sample back */
    }
    change = sum - filter->last_sum;
    filter->last_sum = sum;
    /* The offset leaves with the difference, before the shift narrows the range. */
    if (!kf_beyond(change, limit >> config->input_shift)) {
        const int32_t centred = kf_mul_sub(filter->centred, filter->centred, config->dc_leak)
                                + change * KF_POW2(config->input_shift);
        if (!kf_beyond(centred, limit)) {
            filter->centred = centred;
            result.signal = kf_sub(centred, filter->mains);
            result.innovation = kf_sub(result.signal, filter->kalman.predicted);
            return result;
        }
    }
    filter->centred = 0;
    result.closed = KF_BIT(KF_GATE_SATURATED);
    return result;
}

KF_INLINE void kf_notches_step(kf_filter_t *filter, const kf_config_t *config, int32_t signal)
{
    const int32_t drive = kf_quadruple(signal);
    int32_t mains = 0;

#define KF_NOTCH(i) mains = kf_add(mains, kf_resonate(&filter->notch[i], &config->notch[i], drive).x)
    KF_UNROLLED(config->notches, KF_NOTCH)
    filter->mains = mains;
}

#endif
