#include "kf_tail.h"

#include "kf_polar.h"

#define LN_2 INT32_C(1488522236) /* Q31 */
#define SIXTH INT32_C(715827883) /* Q32 */

/* Three evenly spaced points give the offset, the size and the decay. A wrong fit does no harm:
 * the input then does not become steady, and is fitted again. */
void kf_tail_fit(kf_t *kf)
{
    kf_tail_t *tail = &kf->filter.tail;
    const uint32_t stride = kf->samples - kf->filter.quality.updated;
    const int32_t now = kf_add(kf->filter.latest, tail->size);
    const int32_t change = kf_sub(now, tail->last), earlier = tail->change;
    const uint32_t after = kf_magnitude(change), before = kf_magnitude(earlier);
    const int32_t level = kf_logarithm(after | 1u), fall = tail->level - level;
    int32_t exponent;

    kf->filter.quality.updated = kf->samples;
    tail->last = now;
    tail->change = change;
    tail->level = level;
    tail->points = stride - 1 == kf->filter.quality.between ? tail->points + 1 : 1;
    if (tail->points < 3 || (change ^ earlier) < 0 || before >= KF_BIT(29)
        || after <= (uint32_t)kf->config->calm_limit || after > before - before / 4)
        return;
    /* A sample multiplies the tail by exp(-x). This is x / ln 2 in Q24, and then x in Q32. */
    exponent = (int32_t)((uint32_t)fall / stride);
    if (exponent >= 11 * KF_POW2(20))
        return;
    exponent = kf_mul(exponent * 128, LN_2) * 4;
    tail->decay = kf_mul_sub(exponent, exponent,
                             kf_mul_sub(exponent >> 1, exponent, kf_mul(exponent, SIXTH)));
    tail->size = kf_mul(change, (int32_t)(kf_ratio(after / 4, before - after) << 15)) * -8;
}
