/* The sine comes from an oscillator of its own, pulled towards the estimate by at most half its
 * usual step. So a phase slip bends the output and never breaks it. */
#include "kf_tacs.h"

#include "kf_polar.h"

#define FULL_SCALE INT32_C(32767)

uint32_t kf_tacs_step(kf_t *kf, uint32_t closed, kf_output_t *out)
{
    const kf_config_t *config = kf->config;
    kf_tacs_t *tacs = &kf->tacs;
    const int32_t step = kf->trigger.step * 16;
    /* A converter holds each value for a period, which delays it by half of one. */
    const uint32_t aim = out->phase - kf->trigger.target + (uint32_t)(step / 2);
    const int32_t error = (int32_t)(aim - tacs->phase - (uint32_t)step);
    const int32_t sham = config->format > 1 ? config->extension.trials.tacs_sham : 0;
    int32_t wanted = 0, level;

    kf->trigger.to_go = KF_TURN; /* nothing uses crossings here, so nothing else bounds it */
    tacs->phase += (uint32_t)step;
    tacs->phase += (uint32_t)kf_clamp(kf_mul(error, config->tacs_lock), -step / 2, step / 2);

    closed &= ~(KF_BIT(KF_GATE_INTERVAL) | KF_BIT(KF_GATE_BUDGET));
    if (tacs->used >= config->tacs_duration)
        closed |= KF_BIT(KF_GATE_BUDGET);
    else if (tacs->envelope)
        tacs->used++;
    /* A sham has the length and the gates of a real session. Only its sine ramps down. */
    if (sham && tacs->used >= sham)
        tacs->sham_drop = kf_clamp(tacs->sham_drop + config->tacs_rise, 0, KF_POW2(30));

    if (closed & KF_BIT(KF_GATE_DISARMED)) {
        tacs->envelope = tacs->charge = 0;
    } else {
        tacs->envelope += closed ? -config->tacs_fall : config->tacs_rise;
        tacs->envelope = kf_clamp(tacs->envelope, 0, KF_POW2(30));
        level = kf_clamp(tacs->envelope, 0, KF_POW2(30) - tacs->sham_drop);
        /* Returning a share of the net charge keeps it bounded, so the mean is zero. */
        wanted = kf_mul_sub(kf_mul(kf_cosine(tacs->phase) * 4, level), tacs->charge,
                            config->tacs_leak);
    }
    wanted = kf_clamp(wanted, -FULL_SCALE, FULL_SCALE);
    tacs->output += kf_clamp(wanted - tacs->output, -config->tacs_slew, config->tacs_slew);
    tacs->charge = kf_add(tacs->charge, tacs->output);
    out->tacs = tacs->output;
    return closed;
}
