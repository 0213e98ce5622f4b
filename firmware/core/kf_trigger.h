/* Find each crossing of the target phase, and start a trial there.
 *
 * The distance to the target is kept unwrapped, and grows by a turn at each crossing. So a
 * crossing between two samples is never missed, and a phase that slips back over the target
 * cannot cross it twice. */
#ifndef KF_TRIGGER_H
#define KF_TRIGGER_H

#include "kf_gates.h"
#include "kf_quality.h"
#include "kf_schedule.h"
#include "kf_trials.h"

/* Follow the phase. Returns its advance since the last sample, with 2^28 to the turn. */
KF_INLINE int32_t kf_trigger_follow(kf_trigger_t *trigger, const kf_config_t *config,
                                    uint32_t phase)
{
    /* Unwrapped round the usual step, which may be nearly half a turn. */
    const int32_t usual = trigger->step;
    const int32_t step = usual + ((int32_t)(phase - trigger->phase - ((uint32_t)usual << 4)) >> 4);
    const int32_t credible = kf_clamp(step, config->step_min, config->step_max);
    const int32_t to_go = trigger->to_go - step;

    trigger->phase = phase;
    trigger->step = kf_mul_add(usual, credible - usual, config->step_gain);
    trigger->to_go = to_go > KF_TURN + KF_TURN / 2 ? to_go - KF_TURN : to_go;
    return step;
}

/* Move the threshold, once a cycle, so that a set share of cycles falls below it. */
KF_INLINE void kf_trigger_adapt(kf_trigger_t *trigger, const kf_config_t *config, int below)
{
    const int32_t now = trigger->threshold;
    const int32_t next = below ? kf_mul_sub(now - 1, now, config->threshold_down)
                               : kf_mul_add(now + 1, now, config->threshold_up);
    trigger->threshold = kf_clamp(next, config->threshold_floor, KF_POW2(30));
}

/* Gives the gates, with those added that only the crossing itself can close. Returns 1 where there
 * was a crossing or a trial to draw, which leaves no time for other work in this sample. */
KF_INLINE int kf_trigger_step(kf_t *kf, const kf_config_t *config, int32_t step, uint32_t closed,
                              kf_output_t *out)
{
    kf_trigger_t *trigger = &kf->trigger;
    const int32_t period = kf->guard.period;
    int32_t to_go;

    if (trigger->position < 0) {
        /* A sample after the trial, to keep this work off the longest path. */
        if (trigger->adaptive)
            kf_trigger_adapt(trigger, config, 0);
        kf_schedule_next(kf);
        out->gates = closed;
        return 1;
    }
    if (trigger->position > 0)
        closed = kf_trials_continue(kf, closed, out);
    else if (trigger->trials)
        closed = kf_trials_wait(kf, closed, out);
    to_go = trigger->to_go;
    if (to_go >= trigger->step) {
        out->gates = closed;
        return 0;
    }

    trigger->to_go = to_go + KF_TURN;
    if (step <= 0 || to_go < -config->tolerance)
        closed |= KF_BIT(KF_GATE_TOLERANCE);
    if (!closed && kf_quality_drifting(&kf->filter.quality)) {
        closed = KF_BIT(KF_GATE_INNOVATION);
    } else if (!closed) {
        const uint32_t share = to_go > 0 ? kf_ratio((uint32_t)to_go, (uint32_t)trigger->step) : 0;
        closed = kf_trials_request(kf, config,
                                   (int32_t)(((share >> 1) * (uint32_t)(period - 1)) >> 15), out);
    }
    if (closed) {
        kf->blocked[31 - kf_leading_zeros(closed & (0u - closed))]++;
        if (trigger->adaptive && !(closed & KF_ARTEFACTS))
            kf_trigger_adapt(trigger, config, out->amplitude < trigger->threshold);
    }
    out->gates = closed;
    return 1;
}

#endif
