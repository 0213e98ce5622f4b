/* Take the input back after it was withheld.
 *
 * While the tracker coasts, the DC blocker keeps its baseline. If the input comes back near the
 * prediction, tracking goes on at once. If not, an artefact has left a tail or an offset, and the
 * tracker coasts on for as long as the innovation moves fast or keeps shrinking. What is left then
 * is an offset, and becomes the new baseline. Meanwhile kf_tail.c fits the tail's decay, which
 * ends the wait early if the fit is good. */
#ifndef KF_RECOVERY_H
#define KF_RECOVERY_H

#include "kf.h"
#include "kf_math.h"

enum { KF_MODE_START, KF_MODE_TRACK, KF_MODE_COAST, KF_MODE_DECAY };

/* Stop taking the input. `cause` is the gate to close until it is taken again. */
KF_INLINE void kf_start_coasting(kf_filter_t *filter, kf_gate_t cause)
{
    filter->mode = KF_MODE_COAST;
    filter->cause = KF_BIT(cause);
}

/* Track from this level, with nothing remembered of the last. */
KF_INLINE void kf_set_baseline(kf_filter_t *filter, int32_t sum, int32_t centred)
{
    filter->mode = KF_MODE_TRACK;
    filter->last_sum = sum;
    filter->centred = centred;
}

KF_INLINE int kf_has_settled(const kf_config_t *config, int32_t before, int32_t now)
{
    const int32_t change = kf_sub(now, before);

    if (kf_beyond(change, config->calm_limit))
        return 0;
    /* A small change leaves a large value its sign, so the signs tell whether it is shrinking. */
    return !kf_beyond(now, config->calm_limit) || !change || (change ^ now) >= 0;
}

/* For any mode but tracking. Adds a gate to `closed`, even for the first sample back, and returns
 * 1 if this sample can be tracked. */
KF_INLINE int kf_recover(kf_filter_t *filter, const kf_config_t *config, int32_t sum,
                         uint32_t *closed)
{
    const int32_t limit = config->input_limit;
    const int32_t expected = kf_clamp(kf_add(filter->mains, filter->predicted), -limit, limit);
    const int32_t innovation =
        kf_sub(kf_sub(sum, filter->last_sum), (expected - filter->centred) >> config->input_shift);

    if (filter->mode == KF_MODE_START) {
        kf_set_baseline(filter, sum, 0);
        *closed |= KF_BIT(KF_GATE_SETTLING);
        return 0;
    }
    *closed |= filter->cause;
    filter->latest = innovation;
    if (filter->mode == KF_MODE_COAST || --filter->wait == 0) {
        const int first = filter->mode == KF_MODE_COAST;

        if (first || kf_has_settled(config, filter->earlier, innovation)) {
            filter->mode = KF_MODE_TRACK;
            if (!kf_beyond(innovation, config->rejoin_limit))
                return 1;
            if (!first) {
                kf_set_baseline(filter, sum, expected);
                return 1;
            }
            filter->mode = KF_MODE_DECAY;
            filter->tail.points = 0;
        }
        filter->earlier = innovation;
        filter->wait = config->calm_window;
    }
    if (filter->coast_left-- > 0)
        return 0;
    kf_set_baseline(filter, sum, expected);
    if (*closed & KF_BIT(KF_GATE_BLANKING)) {
        filter->centred = 0;
        *closed ^= KF_BIT(KF_GATE_BLANKING) | KF_BIT(KF_GATE_SATURATED);
    }
    return 0;
}

#endif
