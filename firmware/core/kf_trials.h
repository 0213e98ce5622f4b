/* A trial's course: its wait, its amplitude window, its time-out and the rest of its pattern. */
#ifndef KF_TRIALS_H
#define KF_TRIALS_H

#include "kf_guard.h"
#include "kf_math.h"

/* An amplitude is scaled so that its median stays where the calibration had it. The windows then
 * keep their shares of the time when the signal drifts, by up to a factor of 7. */
#define KF_UNSCALED KF_POW2(28)

KF_INLINE int32_t kf_scaled(int32_t amplitude, int32_t scale)
{
    return kf_mul(kf_quadruple(kf_quadruple(amplitude)), scale);
}

/* The next scale, after a scaled amplitude that was `below` the median or was not. */
KF_INLINE int32_t kf_rescaled(int32_t scale, int below, int32_t gain)
{
    return kf_clamp(kf_mul_add(scale, scale, below ? gain : -gain), KF_UNSCALED / 7,
                    KF_UNSCALED * 7);
}

/* Whether the `trials` of format 2 tables are within their bounds and the tables' own limits. */
int kf_trials_valid(const kf_config_t *config);

/* Start valid tables, with a trigger that is otherwise zero. */
void kf_trials_start(kf_t *kf);

/* For each sample before the first edge, where the tables have rows. Returns the gates. */
uint32_t kf_trials_wait(kf_t *kf, uint32_t closed, kf_output_t *out);

/* For each sample between two edges of a pattern. Returns the gates. */
uint32_t kf_trials_continue(kf_t *kf, uint32_t closed, kf_output_t *out);

/* Move on to the pattern's next pulse, after an edge at `delay`. */
void kf_trials_advance(kf_t *kf, int32_t delay);

/* Put the trial's next event to the guard. Returns the gates that refused it. */
KF_INLINE uint32_t kf_trials_request(kf_t *kf, const kf_config_t *config, int32_t delay,
                                     kf_output_t *out)
{
    kf_trigger_t *trigger = &kf->trigger;
    uint32_t refused;

    out->event = trigger->event;
    out->delay = delay;
    out->width = config->width;
    out->condition = trigger->condition;
    out->position = trigger->position;
    out->target = trigger->target;
    out->at = trigger->pulse.at;
    out->output = trigger->pulse.output;
    out->marker = trigger->marker;
    refused = kf_guard_admit(&kf->guard, out);
    if (refused) {
        out->event = KF_EVENT_NONE;
        if (trigger->position)
            trigger->position = -1;
        return refused;
    }
    if (trigger->pulses)
        kf->gates.blank = config->blank;
    if (trigger->position + 1 < trigger->pulses)
        kf_trials_advance(kf, delay);
    else
        trigger->position = -1;
    return 0;
}

#endif
