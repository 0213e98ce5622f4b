/* One sample's way through the stages. */
#include "kf.h"
#include "kf_brain_state.h"
#include "kf_input.h"
#include "kf_kalman.h"
#include "kf_polar.h"
#include "kf_prefilter.h"
#include "kf_tacs.h"
#include "kf_tail.h"
#include "kf_trigger.h"

/* The blink and range gates must see what the innovation gate withholds from the filter. */
#define WITHHOLDING ((KF_UNSETTLING & ~KF_BIT(KF_GATE_FLAT)) | KF_BIT(KF_GATE_BLANKING))

/* Returns the gates that withhold this sample from the filter, and KF_GATE_FLAT. */
KF_INLINE uint32_t screen(kf_t *kf, const int32_t *counts, uint32_t flags)
{
    if (kf->gates.blank > 0) {
        /* The artefact is expected to reach the rails, so that is not held against the input. */
        kf->gates.blank--;
        return KF_BIT(KF_GATE_BLANKING) | ((flags & KF_INPUT_MISSING) ? KF_BIT(KF_GATE_MISSING) : 0);
    }
    if (flags & ~KF_INPUT_HOLD)
        return (flags & KF_INPUT_MISSING) ? KF_BIT(KF_GATE_MISSING) : KF_BIT(KF_GATE_RAILED);
    return kf_input_step(&kf->input, kf->config, counts);
}

/* Run the prefilter and the tracker, or let them coast. Returns the gates. */
KF_STAGE uint32_t estimate(kf_t *kf, const kf_config_t *config, uint32_t closed, kf_output_t *out)
{
    kf_filter_t *filter = &kf->filter;
    const int32_t sum = kf_tail_remove(&filter->tail, kf->input.sum);
    int32_t signal = 0, innovation = 0;

    if (closed & ~KF_BIT(KF_GATE_FLAT)) {
        if (filter->mode != KF_MODE_START) {
            kf_start_coasting(filter, KF_GATE_BLANKING);
            filter->coast_left = config->patience;
        }
    } else if (KF_USUALLY(filter->mode == KF_MODE_TRACK)
               || kf_recover(filter, config, sum, &closed)) {
        if (kf_prefilter_step(filter, config, sum, &signal, &innovation))
            closed = (closed & ~KF_BIT(KF_GATE_BLANKING)) | KF_BIT(KF_GATE_SATURATED);
    }
    out->signal = signal;
    kf_polar(kf_kalman_step(filter, config, signal, innovation), &out->phase, &out->amplitude);
    return closed;
}

void kf_step(kf_t *kf, const int32_t *counts, uint32_t flags, kf_output_t *out)
{
    const kf_config_t *config = kf->config;
    uint32_t closed, coasting;
    int32_t step;

    kf->samples++;
    out->event = KF_EVENT_NONE;
    out->tacs = 0;
    if (!config) {
        out->phase = 0;
        out->amplitude = out->signal = 0;
        out->gates = KF_BIT(KF_GATE_DISARMED);
        return;
    }

    coasting = estimate(kf, config, screen(kf, counts, flags), out);
    closed = kf_gates_settle(&kf->gates, config, coasting);
#ifdef KF_BRAIN_STATE
    closed |= kf_brain_state_step(kf, coasting & WITHHOLDING, counts, out->phase);
#endif
    closed = kf_quality_gates(&kf->filter.quality, closed, out->amplitude);
    if (out->amplitude < kf->trigger.threshold)
        closed |= KF_BIT(KF_GATE_AMPLITUDE);
    step = kf_trigger_follow(&kf->trigger, config, out->phase);
    if (kf->gates.optional)
        closed |= kf_gates_optional(&kf->gates, config, (coasting & WITHHOLDING) ? 0 : &kf->input,
                                    step - kf->trigger.step);
    closed |= (flags & KF_INPUT_HOLD) * (KF_BIT(KF_GATE_HOLD) / KF_INPUT_HOLD);
    closed |= kf_guard_advance(&kf->guard);
    if (config->tacs_duration)
        out->gates = kf_tacs_step(kf, closed, out);
    else if (kf_trigger_step(kf, config, step, closed, out))
        return;
    if (!kf_quality_due(kf))
        return;
    if (!coasting)
        kf_quality_update(kf, closed, out->amplitude);
    else if (kf->filter.mode == KF_MODE_DECAY)
        kf_tail_fit(kf);
}
