#include "kf_quality.h"

#include "kf_gates.h"
#include "kf_polar.h"

/* A limit moves by 2^-8 of itself in an update, and by 2^-5 after the time-out. */
#define SLOWLY 8
#define QUICKLY 5

KF_SELDOM void kf_quality_start(kf_quality_t *quality, const kf_quality_config_t *table)
{
    kf_quality_widen(quality);
    quality->between = UINT32_MAX;
    if (!table || !table->stride)
        return;
    if (table->mean_gain) {
        quality->innovation.limit = table->innovation_limit;
        quality->mean.limit = table->mean_limit;
    }
    quality->between = (uint32_t)table->stride - 1;
    quality->mean_gain = table->mean_gain;
    quality->least_amplitude = table->least_amplitude;
    quality->level = table->rhythm_start;
}

/* Keep a limit in proportion to the median size of its value, and no tighter than `least`. */
KF_INLINE void adapt(kf_limited_t *test, int32_t least, int32_t median_share, int stuck)
{
    const int32_t limit = test->limit;
    const int32_t step = (limit >> (stuck ? QUICKLY : SLOWLY)) + 1;
    const int larger = stuck || kf_beyond(test->value, kf_mul(limit, median_share));

    test->limit = kf_clamp(larger ? limit + step : limit - step, least, KF_WIDEST);
}

KF_INLINE void update_innovation(kf_quality_t *quality, const kf_quality_config_t *table)
{
    const int stuck = quality->closed_for >= table->innovation_timeout;

    adapt(&quality->innovation, table->innovation_limit, table->median_share, stuck);
    adapt(&quality->mean, table->mean_limit, table->median_share, stuck);
    if (quality->quiet < table->innovation_hold) {
        quality->quiet++;
        quality->closed_for += !stuck;
    } else {
        quality->closed &= ~KF_BIT(KF_GATE_INNOVATION);
        quality->closed_for = 0;
    }
}

KF_INLINE void update_rhythm(kf_quality_t *quality, const kf_quality_config_t *table,
                             int32_t amplitude)
{
    const int32_t change = kf_logarithm((uint32_t)amplitude | 1u) - quality->level;

    quality->level = kf_clamp(kf_mul_add(quality->level, change, table->rhythm_gain),
                              table->rhythm_low, table->rhythm_high);
    quality->closed = quality->level < table->rhythm_level ? KF_BIT(KF_GATE_RHYTHM) : 0;
}

KF_INLINE void update(const kf_t *kf, kf_filter_t *filter, const kf_quality_config_t *table,
                      uint32_t closed, int32_t amplitude)
{
    kf_quality_t *quality = &filter->quality;

    quality->updated = kf->samples;
    if (quality->mean_gain)
        update_innovation(quality, table);
    if (!(closed & KF_SPOILT)) {
        filter->coast_left = kf->config->patience;
        update_rhythm(quality, table, amplitude);
    }
}

void kf_quality_update(kf_t *kf, uint32_t closed, int32_t amplitude)
{
    update(kf, &kf->filter, &kf->config->extension.quality, closed, amplitude);
}

#ifdef KF_BRAIN_STATE
void kf_quality_update_second(kf_t *kf, uint32_t closed, int32_t amplitude)
{
    update(kf, &kf->state.second.filter, kf->state.table->quality, closed, amplitude);
}
#endif
