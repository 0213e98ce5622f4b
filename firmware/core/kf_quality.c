#include "kf_quality.h"

#include "kf_gates.h"
#include "kf_rejoin.h"

/* A limit moves by 2^-8 of itself in an update, and by 2^-5 after the time-out. */
#define SLOWLY 8
#define QUICKLY 5

KF_SELDOM void kf_quality_start(kf_quality_t *quality, const kf_config_t *config)
{
    const kf_quality_config_t *table = &config->extension.quality;

    kf_quality_widen(quality);
    quality->stride = UINT32_MAX;
    if (config->format == 1 || !table->stride)
        return;
    if (table->mean_gain) {
        quality->innovation.limit = table->innovation_limit;
        quality->mean.limit = table->mean_limit;
    }
    quality->stride = (uint32_t)table->stride;
    quality->mean_gain = table->mean_gain;
    quality->least_amplitude = table->least_amplitude;
    quality->level = table->rhythm_start;
}

/* Coasting is limited to `patience` until the gate has opened again. So after a lasting change,
 * such as more mains, the filter goes back to the input and learns it. */
int kf_quality_outlier(kf_t *kf)
{
    kf_quality_t *quality = &kf->filter.quality;
    kf_filter_t *filter = &kf->filter;

    if (!quality->mean_gain)
        return 0;
    if (!(quality->closed & KF_BIT(KF_GATE_INNOVATION)))
        filter->patience = kf->config->patience;
    quality->closed |= KF_BIT(KF_GATE_INNOVATION);
    quality->hold = kf->config->extension.quality.innovation_hold;
    if (filter->patience <= 0 || (kf->gates.causes & KF_BIT(KF_GATE_SETTLING)))
        return 0;
    filter->patience--;
    kf_rejoin_withhold(filter, KF_GATE_INNOVATION);
    return 1;
}

/* The base-2 logarithm in Q24, within 0.001, of a value that is not 0. */
KF_STAGE int32_t logarithm(uint32_t value)
{
    const int zeros = kf_leading_zeros(value);
    const int32_t part = (int32_t)((value << zeros) & UINT32_C(0x7FFFFFFF)); /* Q31 */
    int32_t sum = kf_mul_add(INT32_C(-38873481), part, INT32_C(20991653));

    sum = kf_mul_add(INT32_C(47743259), part, sum);
    return (31 - zeros) * KF_POW2(24) + kf_mul(part, sum);
}

/* Fit an offset and a decaying exponential through the innovation at the last three updates.
 * A wrong fit does no harm: the input then does not become steady, and is fitted again. */
KF_INLINE void fit_tail(kf_filter_t *filter, const kf_config_t *config)
{
    const int32_t now = kf_add(filter->latest, filter->tail.size);
    const int32_t change = kf_sub(now, filter->tail.last), earlier = filter->tail.change;
    const uint32_t after = kf_magnitude(change), before = kf_magnitude(earlier);
    int32_t exponent;

    filter->tail.last = now;
    filter->tail.change = change;
    if (++filter->tail.points < 3 || (change ^ earlier) < 0 || before >= KF_BIT(29)
        || after <= (uint32_t)config->calm_limit || after > before - before / 4)
        return;
    /* A sample multiplies the tail by exp(-x). This is x / ln 2 in Q24, and then x in Q32. */
    exponent = (logarithm(before) - logarithm(after)) / config->extension.quality.stride;
    if (exponent >= 11 * KF_POW2(20))
        return;
    exponent = kf_mul(exponent * 128, INT32_C(1488522236)) * 4;
    filter->tail.decay = kf_mul_sub(
        exponent, exponent, kf_mul_sub(exponent / 2, exponent, exponent / 6));
    filter->tail.size = kf_mul(change, (int32_t)(kf_ratio(after / 4, before - after) << 15)) * -8;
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
    if (quality->hold > 0) {
        quality->hold--;
        quality->closed_for += !stuck;
    } else {
        quality->closed &= ~KF_BIT(KF_GATE_INNOVATION);
        quality->closed_for = 0;
    }
}

KF_INLINE void update_rhythm(kf_quality_t *quality, const kf_quality_config_t *table,
                             int32_t amplitude)
{
    const int32_t change = logarithm((uint32_t)amplitude | 1u) - quality->level;

    quality->level = kf_clamp(kf_mul_add(quality->level, change, table->rhythm_gain),
                              table->rhythm_low, table->rhythm_high);
    quality->closed = quality->level < table->rhythm_level ? KF_BIT(KF_GATE_RHYTHM) : 0;
}

void kf_quality_update(kf_t *kf, const kf_output_t *out)
{
    const kf_quality_config_t *table = &kf->config->extension.quality;
    kf_quality_t *quality = &kf->filter.quality;

    if (quality->stride == UINT32_MAX)
        return;
    if (kf->samples - quality->updated != quality->stride)
        kf->filter.tail.points = 0; /* the points must be evenly spaced */
    quality->updated = kf->samples;
    if (quality->mean_gain) {
        if (kf->filter.mode == KF_MODE_CALMING) {
            fit_tail(&kf->filter, kf->config);
            return;
        }
        if (kf->filter.mode == KF_MODE_TRACK)
            update_innovation(quality, table);
    }
    if (!(out->gates & KF_SPOILT))
        update_rhythm(quality, table, out->amplitude);
}
