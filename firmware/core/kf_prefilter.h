/* The DC blocker and the mains notches. Each notch is a resonator that learns one harmonic and
 * subtracts it, so it keeps the mains' phase while it coasts. */
#ifndef KF_PREFILTER_H
#define KF_PREFILTER_H

#include "kf_quality.h"
#include "kf_recovery.h"

/* Take the spatial sum, and give the prefiltered signal and the innovation. An outlier gives
 * nothing. Nor does a sum outside the filter's range, for which this returns 1. */
KF_INLINE int kf_prefilter_step(kf_filter_t *filter, const kf_config_t *config, int32_t sum,
                                int32_t *signal, int32_t *innovation)
{
    const int32_t limit = config->input_limit, change = kf_sub(sum, filter->last_sum);

    /* The offset leaves with the difference, before the shift narrows the range. */
    if (KF_USUALLY(!kf_beyond(change, limit >> config->input_shift))) {
        const int32_t centred = kf_mul_sub(filter->centred, filter->centred, config->dc_leak)
                                + change * KF_POW2(config->input_shift);
        if (KF_USUALLY(!kf_beyond(centred, limit))) {
            const int32_t notched = kf_sub(centred, filter->mains);
            const int32_t error = kf_sub(notched, filter->predicted);

            if (!kf_quality_admits(filter, error))
                return 0;
            filter->last_sum = sum;
            filter->centred = centred;
            *signal = notched;
            *innovation = error;
            return 0;
        }
    }
    if (!kf_quality_outlier(filter))
        kf_set_baseline(filter, sum, 0);
    return 1;
}

#endif
