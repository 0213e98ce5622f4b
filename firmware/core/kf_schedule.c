/* A Fisher-Yates shuffle, one step a trial. order[] starts with the `drawn` conditions that have
 * had all their repeats in this block, and the others are drawn in proportion to those left. */
#include "kf_schedule.h"

#include "kf_guard.h"
#include "kf_math.h"

static int32_t repeats(const kf_trigger_t *trigger, int32_t condition)
{
    return trigger->trials ? trigger->trials->trial[condition].repeats : 1;
}

void kf_schedule_aim(kf_trigger_t *trigger, uint32_t target)
{
    const uint32_t first_edge = (target & ~UINT32_C(15)) - trigger->early;

    trigger->target = target;
    trigger->to_go = KF_TURN + ((int32_t)(first_edge - trigger->phase) >> 4);
}

/* The phase that passes in `ticks`, at `step` a sample. */
static uint32_t phase_in(int32_t ticks, int32_t step)
{
    const uint32_t part = kf_ratio((uint32_t)(ticks % KF_PERIOD), KF_PERIOD);
    const int32_t rest = kf_mul(step * 8, (int32_t)(part << 13));

    return ((uint32_t)step * (uint32_t)(ticks / KF_PERIOD) + (uint32_t)rest) << 4;
}

/* Take what the drawn condition's row says. Returns the budget that the trial needs. */
static int32_t take_row(kf_t *kf, uint32_t random)
{
    kf_trigger_t *trigger = &kf->trigger;
    const kf_trials_config_t *trials = trigger->trials;
    const kf_trial_t *trial = &trials->trial[trigger->condition];

    trigger->marker = trial->marker;
    trigger->pulses = trial->pulses;
    if (trial->pulses)
        trigger->pulse = trials->pulse[trial->first_pulse];
    trigger->early = phase_in(-trigger->pulse.at, trigger->mean_step);
    /* The odd factor scatters bits that have also chosen the condition and its phase. */
    trigger->wait += kf_mul(2 * trials->jitter, (int32_t)(random * UINT32_C(2654435761) >> 1));
    trigger->timeout = trials->timeout;
    if (trials->blocks && trigger->blocks >= trials->blocks) {
        kf_guard_limit(&kf->guard, 0);
        return 1;
    }
    /* Where no count of blocks ends the session, shams must stop with the budget. */
    return trial->pulses ? trial->pulses : !trials->blocks;
}

static void draw(kf_t *kf)
{
    const kf_config_t *config = kf->config;
    kf_trigger_t *trigger = &kf->trigger;
    const uint32_t random = kf_random(&trigger->random);
    int32_t ticket = (int32_t)(((random & 0xFFFFu) * (uint32_t)trigger->pool) >> 16);
    int32_t pick = trigger->drawn;
    uint32_t word;

    if (!trigger->trials)
        pick += ticket;
    for (; trigger->trials && pick < config->conditions - 1; pick++) {
        ticket -= repeats(trigger, trigger->order[pick]) - trigger->done[trigger->order[pick]];
        if (ticket < 0)
            break;
    }
    trigger->pick = pick;
    trigger->condition = trigger->order[pick];
    word = config->condition[trigger->condition];
    trigger->event = (word & KF_CONDITION_SHAM) ? KF_EVENT_SHAM : KF_EVENT_PULSE;
    trigger->marker = !(word & KF_CONDITION_SHAM);
    trigger->pulses = (word & KF_CONDITION_SHAM) ? 0 : config->burst;
    trigger->position = trigger->pulse.at = trigger->pulse.output = 0;
    kf_guard_plan(&kf->guard, trigger->trials ? take_row(kf, random) : config->burst);
    kf_schedule_aim(trigger, (word & KF_CONDITION_RANDOM) ? random & UINT32_C(0xFFFF0000)
                             : trigger->aimed             ? trigger->aim
                                                          : word & ~KF_CONDITION_SHAM);
}

KF_SELDOM void kf_schedule_start(kf_t *kf)
{
    kf_trigger_t *trigger = &kf->trigger;
    int16_t i;

    trigger->random = kf->config->seed;
    for (i = 0; i < kf->config->conditions; i++) {
        trigger->order[i] = i;
        trigger->block += repeats(trigger, i);
    }
    trigger->pool = trigger->block;
    draw(kf);
}

void kf_schedule_next(kf_t *kf)
{
    kf_trigger_t *trigger = &kf->trigger;
    const int16_t condition = trigger->order[trigger->pick];

    trigger->wait = 0;
    /* One condition with no row has nothing to shuffle and no blocks to count. */
    if ((trigger->trials || trigger->block > 1) && trigger->event != KF_EVENT_TIMEOUT) {
        if (++trigger->done[condition] >= repeats(trigger, condition)) {
            trigger->done[condition] = 0;
            trigger->order[trigger->pick] = trigger->order[trigger->drawn];
            trigger->order[trigger->drawn++] = condition;
        }
        if (--trigger->pool == 0 || trigger->drawn == kf->config->conditions) {
            trigger->pool = trigger->block;
            trigger->drawn = 0;
            trigger->blocks = kf_add(trigger->blocks, 1);
            trigger->wait = trigger->trials ? trigger->trials->rest : 0;
        }
    }
    draw(kf);
}
