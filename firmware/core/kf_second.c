/* The second rhythm: another spatial sum, prefilter and Kalman filter, and the gate that compares
 * its phase and amplitude with what the trial asks for.
 *
 * It has innovation and rhythm gates of its own, since an artefact may reach its channels alone.
 * It coasts whenever the input is withheld or is an outlier, and takes the next sample's level as
 * its baseline. That is cruder than kf_recovery.h, so the gate then stays closed for a time. */
#include "kf_brain_state.h"

#include "kf_gates.h"
#include "kf_kalman.h"
#include "kf_polar.h"
#include "kf_quality.h"
#include "kf_trials.h"

#ifdef KF_BRAIN_STATE

KF_SELDOM void kf_second_start(kf_second_t *second, const kf_state_config_t *table)
{
    kf_quality_start(&second->filter.quality, table->quality);
    second->scale = KF_UNSCALED;
}

static int32_t spatial_sum(const kf_input_t *input, const kf_state_config_t *table)
{
    const kf_weight_t *row = table->weight, *const end = row + table->second_channels;
    int32_t sum = 0;

    for (; row != end; row++)
        sum = kf_mul_add(sum, input->channel[row->channel].last * 256, row->weight);
    return sum;
}

/* Give the prefiltered signal and the innovation. Returns 0 if the filter is to coast. */
static int prefilter(kf_filter_t *filter, const kf_state_config_t *table, int32_t sum,
                     int32_t *signal, int32_t *innovation)
{
    const int32_t limit = table->input_limit, change = kf_sub(sum, filter->last_sum);
    const int32_t expected = kf_add(filter->mains, filter->predicted);

    if (filter->mode == KF_MODE_TRACK && !kf_beyond(change, limit >> table->input_shift)) {
        const int32_t centred = kf_mul_sub(filter->centred, filter->centred, table->dc_leak)
                                + change * KF_POW2(table->input_shift);

        if (!kf_beyond(centred, limit) && kf_quality_admits(filter, kf_sub(centred, expected))) {
            kf_set_baseline(filter, sum, centred);
            *signal = kf_sub(centred, filter->mains);
            *innovation = kf_sub(centred, expected);
            return 1;
        }
    }
    kf_set_baseline(filter, sum, kf_clamp(expected, -limit, limit));
    return 0;
}

KF_STAGE void track(kf_second_t *second, const kf_state_config_t *table, int32_t signal,
                    int32_t innovation)
{
    kf_filter_t *filter = &second->filter;
    kf_pass_t pass = {filter->state, kf_quadruple(signal), 0, {0, 0}};

    if (table->notches)
        kf_notches(&pass, table->notch, table->notches);
    filter->mains = pass.sum;
    pass.drive = kf_quadruple(innovation);
    pass.sum = 0;
    kf_oscillators(&pass, table->oscillator, table->oscillators);
    if (table->poles)
        kf_poles(&pass, table->pole, table->poles);
    filter->predicted = pass.sum;
    kf_polar(pass.analytic, &second->phase, &second->amplitude);
}

static int on_phase(const kf_second_t *second, const kf_second_state_t *wanted, int32_t tolerance,
                    uint32_t first_phase)
{
    const uint32_t phase = second->phase - (wanted->aim == KF_AIM_DIFFERENCE ? first_phase : 0);

    /* A rhythm that has sunk into the background has a power, but no phase. */
    return !(second->filter.quality.closed & KF_BIT(KF_GATE_RHYTHM))
           && !kf_beyond((int32_t)(phase - ((uint32_t)wanted->phase << 4)) >> 4, tolerance);
}

uint32_t kf_second_step(kf_t *kf, uint32_t withheld, uint32_t first_phase)
{
    const kf_state_config_t *table = kf->state.table;
    const kf_second_state_t *wanted = &table->condition[kf->trigger.condition];
    kf_second_t *second = &kf->state.second;
    kf_filter_t *filter = &second->filter;
    int32_t signal = 0, innovation = 0, scaled;
    uint32_t spoilt;

    if (withheld)
        filter->mode = KF_MODE_COAST;
    if (withheld & KF_UNSETTLING)
        second->hold = table->settle;
    else if (withheld
             || !prefilter(filter, table, spatial_sum(&kf->input, table), &signal, &innovation))
        second->hold += second->hold < table->settle;
    else
        second->hold -= second->hold > 0;
    track(second, table, signal, innovation);

    spoilt = (filter->quality.closed & KF_SPOILT) | (second->hold ? KF_BIT(KF_GATE_SETTLING) : 0);
    if (!withheld && kf->samples - filter->quality.updated > filter->quality.between)
        kf_quality_update_second(kf, spoilt, second->amplitude);
    scaled = kf_scaled(second->amplitude, second->scale);
    if (!spoilt && !filter->quality.closed)
        second->scale = kf_rescaled(second->scale, scaled < table->median, table->median_gain);

    if (wanted->amplitude_high
        && (spoilt || scaled < wanted->amplitude_low || scaled >= wanted->amplitude_high
            || (wanted->aim && !on_phase(second, wanted, table->tolerance, first_phase))))
        return KF_BIT(KF_GATE_SECOND);
    return 0;
}

#endif
