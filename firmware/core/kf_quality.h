/* The innovation, rhythm and error gates. Each sample makes three comparisons. Everything that
 * changes slowly is left to kf_quality_update, which waits for a sample with time to spare. */
#ifndef KF_QUALITY_H
#define KF_QUALITY_H

#include "kf.h"
#include "kf_math.h"

#define KF_WIDEST KF_POW2(30)

/* Start valid tables, with a `quality` that is otherwise zero. */
void kf_quality_start(kf_quality_t *quality, const kf_config_t *config);

KF_INLINE void kf_quality_widen(kf_quality_t *quality)
{
    quality->innovation.limit = quality->mean.limit = KF_WIDEST;
}

/* Call every quality->stride samples, or as soon after as possible. */
void kf_quality_update(kf_t *kf, const kf_output_t *out);

/* Close the innovation gate, if it is on. Returns 1 if the filter is to coast. */
int kf_quality_outlier(kf_t *kf);

/* Whether the filter may take this innovation. */
KF_INLINE int kf_quality_admits(kf_t *kf, int32_t innovation)
{
    kf_quality_t *quality = &kf->filter.quality;
    const int32_t before = quality->mean.value;
    const int32_t mean = kf_mul_add(before, kf_sub(innovation, before), quality->mean_gain);

    if (!KF_USUALLY(!kf_beyond(innovation, quality->innovation.limit)
                    && !kf_beyond(mean, quality->mean.limit))
        && kf_quality_outlier(kf))
        return 0;
    quality->innovation.value = innovation;
    quality->mean.value = mean;
    return 1;
}

/* The gates that this amplitude, or an earlier sample, closes. */
KF_INLINE uint32_t kf_quality_gates(const kf_quality_t *quality, int32_t amplitude)
{
    return quality->closed | (amplitude < quality->least_amplitude ? KF_BIT(KF_GATE_ERROR) : 0);
}

#endif
