/* The innovation, rhythm and error gates. Each sample makes three comparisons. Everything that
 * changes slowly is left to kf_quality_update, which waits for a sample with time to spare. */
#ifndef KF_QUALITY_H
#define KF_QUALITY_H

#include "kf_recovery.h"

#define KF_WIDEST KF_POW2(30)

/* Start valid tables, with a `quality` that is otherwise zero. `table` is null for format 1. */
void kf_quality_start(kf_quality_t *quality, const kf_quality_config_t *table);

KF_INLINE void kf_quality_widen(kf_quality_t *quality)
{
    quality->innovation.limit = quality->mean.limit = KF_WIDEST;
}

KF_INLINE int kf_quality_due(const kf_t *kf)
{
    return kf->samples - kf->filter.quality.updated > kf->filter.quality.between;
}

/* Call when due, or as soon after as possible, on a sample that the filter took. */
void kf_quality_update(kf_t *kf, uint32_t closed, int32_t amplitude);

/* The same for the second rhythm, in a build that has one. */
void kf_quality_update_second(kf_t *kf, uint32_t closed, int32_t amplitude);

/* Close the innovation gate, if it is on. Returns 1 if the filter is to coast.
 * The time to coast is renewed only once the gate has opened again. So after a lasting change, such
 * as more mains, the filter goes back to the input and learns it. */
KF_INLINE int kf_quality_outlier(kf_filter_t *filter)
{
    if (!filter->quality.mean_gain)
        return 0;
    filter->quality.closed |= KF_BIT(KF_GATE_INNOVATION);
    filter->quality.quiet = 0;
    if (filter->coast_left <= 0)
        return 0;
    filter->coast_left--;
    kf_start_coasting(filter, KF_GATE_INNOVATION);
    return 1;
}

/* Whether the filter may take this innovation. */
KF_INLINE int kf_quality_admits(kf_filter_t *filter, int32_t innovation)
{
    kf_quality_t *quality = &filter->quality;
    const int32_t before = quality->mean.value;
    const int32_t mean = kf_mul_add(before, kf_sub(innovation, before), quality->mean_gain);

    if (!KF_USUALLY(!kf_beyond(innovation, quality->innovation.limit)
                    && !kf_beyond(mean, quality->mean.limit))
        && kf_quality_outlier(filter))
        return 0;
    quality->innovation.value = innovation;
    quality->mean.value = mean;
    return 1;
}

/* Whether the innovation's mean is over 5/16 of its limit: 1.9 SDs by default. A swing pulls the
 * phase long before it counts as an outlier, so no trial may start now, but nothing is held. */
KF_INLINE int kf_quality_drifting(const kf_quality_t *quality)
{
    return kf_beyond(quality->mean.value, 5 * (quality->mean.limit >> 4));
}

/* Add the gates that this amplitude, or an earlier sample, closes. */
KF_INLINE uint32_t kf_quality_gates(const kf_quality_t *quality, uint32_t closed, int32_t amplitude)
{
    closed |= quality->closed;
    return amplitude < quality->least_amplitude ? closed | KF_BIT(KF_GATE_ERROR) : closed;
}

#endif
