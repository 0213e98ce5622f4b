/* The DC blocker and the mains notches, and their shielding from bad input.
 *
 * Each notch is a resonator that learns one harmonic and subtracts it, so it keeps the mains'
 * phase while it coasts. While the input is withheld the DC blocker keeps its baseline. If the
 * input comes back far from the prediction, an artefact has left an offset or a tail: the
 * baseline then follows the input, and the tracker coasts on, until the input is calm. */
#ifndef KF_PREFILTER_H
#define KF_PREFILTER_H

#include "kf_kalman.h"

enum { KF_MODE_START, KF_MODE_TRACK, KF_MODE_REJOIN, KF_MODE_CALMING };

typedef struct {
    int32_t signal;     /* prefiltered; 0 while coasting */
    int32_t innovation; /* 0 while coasting */
    uint32_t closed;    /* gates */
} kf_prefiltered_t;

KF_INLINE void kf_prefilter_withhold(kf_filter_t *filter, const kf_config_t *config)
{
    if (filter->mode != KF_MODE_START) {
        filter->mode = KF_MODE_REJOIN;
        filter->patience = config->patience;
    }
}

KF_INLINE kf_prefiltered_t kf_prefilter_take(kf_filter_t *filter, const kf_config_t *config,
                                             int32_t sum)
{
    const int32_t limit = config->input_limit, change = sum - filter->last_sum;
    const int32_t mode = filter->mode;
    kf_prefiltered_t result = {0, 0, 0};

    filter->last_sum = sum;
    /* The offset leaves with the difference, before the shift narrows the range. */
    if (!kf_beyond(change, limit >> config->input_shift)) {
        const int32_t centred = kf_mul_sub(filter->centred, filter->centred, config->dc_leak)
                                + change * KF_POW2(config->input_shift);
        const int32_t signal = kf_sub(centred, filter->mains);
        const int32_t innovation = kf_sub(signal, filter->kalman.predicted);
        if (!kf_beyond(centred, limit)
            && (mode == KF_MODE_TRACK
                || (mode != KF_MODE_START
                    && !kf_beyond(innovation, mode == KF_MODE_REJOIN ? config->rejoin_limit
                                                                     : config->calm_limit)))) {
            filter->mode = KF_MODE_TRACK;
            filter->centred = centred;
            result.signal = signal;
            result.innovation = innovation;
            return result;
        }
    }
    if (filter->patience > 0 && mode != KF_MODE_TRACK) {
        filter->patience--;
        filter->mode = KF_MODE_CALMING;
        filter->centred = kf_clamp(kf_add(filter->mains, filter->kalman.predicted), -limit, limit);
        result.closed = KF_BIT(KF_GATE_BLANKING);
    } else {
        filter->mode = KF_MODE_TRACK;
        filter->centred = 0;
        result.closed = mode == KF_MODE_START ? KF_BIT(KF_GATE_SETTLING) : KF_BIT(KF_GATE_SATURATED);
    }
    return result;
}

KF_INLINE void kf_notches_step(kf_filter_t *filter, const kf_config_t *config, int32_t signal)
{
    const kf_resonator_t *row = config->notch, *const end = row + config->notches;
    const int32_t drive = kf_drive(signal);
    kf_point_t *slot = filter->notch;
    int32_t mains = 0;

    for (; row != end; row++, slot++) {
        const kf_point_t at = kf_resonate(*slot, row, drive);
        slot->x = at.x;
        slot->y = at.y;
        mains = kf_add(mains, at.x);
    }
    filter->mains = mains;
}

#endif
