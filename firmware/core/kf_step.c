/* One sample's way through the stages. */
#include "kf.h"
#include "kf_input.h"
#include "kf_polar.h"
#include "kf_prefilter.h"
#include "kf_tacs.h"
#include "kf_trigger.h"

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

KF_STAGE void estimate(kf_filter_t *filter, const kf_config_t *config, int32_t innovation,
                       kf_output_t *out)
{
    kf_notches_step(filter, config, out->signal);
    kf_polar(kf_kalman_step(&filter->kalman, config, innovation), &out->phase, &out->amplitude);
}

void kf_step(kf_t *kf, const int32_t *counts, uint32_t flags, kf_output_t *out)
{
    const kf_config_t *config = kf->config;
    kf_prefiltered_t taken = {0, 0, 0};
    uint32_t closed;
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

    closed = screen(kf, counts, flags);
    if (closed & ~KF_BIT(KF_GATE_FLAT))
        kf_rejoin_withhold(&kf->filter, config);
    else
        taken = kf_prefilter_take(&kf->filter, config, kf->input.sum);
    closed |= taken.closed;
    if (closed & KF_BIT(KF_GATE_BLANKING))
        kf_gates_recover(&kf->gates, config);
    if (config->blink_limit | config->range_limit)
        closed |= kf_gates_artefacts(&kf->gates, config,
                                     (closed & ~KF_BIT(KF_GATE_FLAT)) ? 0 : counts);
    closed = kf_gates_settle(&kf->gates, config, closed);

    out->signal = taken.signal;
    estimate(&kf->filter, config, taken.innovation, out);

    if (out->amplitude < kf->trigger.threshold)
        closed |= KF_BIT(KF_GATE_AMPLITUDE);
    step = kf_trigger_follow(&kf->trigger, config, out->phase);
    if (config->slip_limit)
        closed |= kf_gates_stability(&kf->gates, config, step - kf->trigger.step);
    if (flags & KF_INPUT_HOLD)
        closed |= KF_BIT(KF_GATE_HOLD);
    closed |= kf_guard_advance(&kf->guard);
    if (config->tacs_duration)
        out->gates = kf_tacs_step(kf, closed, out);
    else
        out->gates = kf_trigger_step(kf, config, step, closed, out);
}
