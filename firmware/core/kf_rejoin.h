/* Take the input back after it was withheld.
 *
 * While the tracker coasts, the DC blocker keeps its baseline. If the input comes back near the
 * prediction, tracking goes on at once. If not, an artefact has left a tail or an offset, and the
 * tracker coasts on for as long as the surprise moves fast or keeps shrinking. What is left then
 * is an offset, and becomes the new baseline. */
#ifndef KF_REJOIN_H
#define KF_REJOIN_H

#include "kf.h"
#include "kf_math.h"

enum { KF_MODE_START, KF_MODE_TRACK, KF_MODE_REJOIN, KF_MODE_CALMING };

KF_INLINE void kf_rejoin_withhold(kf_filter_t *filter, const kf_config_t *config)
{
    if (filter->mode != KF_MODE_START) {
        filter->mode = KF_MODE_REJOIN;
        filter->patience = config->patience;
    }
}

/* Track from this level, with nothing remembered of the last. */
KF_INLINE void kf_rejoin_afresh(kf_filter_t *filter, int32_t sum, int32_t centred)
{
    filter->mode = KF_MODE_TRACK;
    filter->last_sum = sum;
    filter->centred = centred;
}

KF_INLINE int kf_rejoin_calm(const kf_config_t *config, int32_t before, int32_t now)
{
    const int shrinking = (before ^ now) >= 0 && kf_magnitude(now) < kf_magnitude(before);
    return !kf_beyond(kf_sub(now, before), config->calm_limit)
           && !(shrinking && kf_beyond(now, config->calm_limit));
}

/* For any mode but tracking. Returns 0 if this sample can be tracked, or the gate that it closes. */
KF_INLINE uint32_t kf_rejoin(kf_filter_t *filter, const kf_config_t *config, int32_t sum)
{
    const int32_t limit = config->input_limit;
    const int32_t expected = kf_clamp(kf_add(filter->mains, filter->kalman.predicted), -limit, limit);
    const int32_t surprise =
        kf_sub(sum - filter->last_sum, (expected - filter->centred) >> config->input_shift);
    const int near = !kf_beyond(surprise, config->rejoin_limit);

    if (filter->mode == KF_MODE_START) {
        kf_rejoin_afresh(filter, sum, 0);
        return KF_BIT(KF_GATE_SETTLING);
    }
    if (filter->mode == KF_MODE_REJOIN || --filter->wait == 0) {
        if (filter->mode == KF_MODE_REJOIN ? near
                                           : kf_rejoin_calm(config, filter->surprise, surprise)) {
            filter->mode = KF_MODE_TRACK;
            if (!near)
                kf_rejoin_afresh(filter, sum, expected);
            return 0;
        }
        filter->mode = KF_MODE_CALMING;
        filter->surprise = surprise;
        filter->wait = config->calm_window;
    }
    if (filter->patience-- > 0)
        return KF_BIT(KF_GATE_BLANKING);
    kf_rejoin_afresh(filter, sum, 0);
    return KF_BIT(KF_GATE_SATURATED);
}

#endif
