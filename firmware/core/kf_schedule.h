/* The order of conditions: each block holds every condition once, in a seeded shuffle. */
#ifndef KF_SCHEDULE_H
#define KF_SCHEDULE_H

#include "kf.h"
#include "kf_math.h"

/* Aim at the first crossing of `target` that is at least half a turn away. */
KF_INLINE void kf_schedule_aim(kf_trigger_t *trigger, uint32_t target)
{
    trigger->target = target;
    trigger->to_go = KF_TURN + ((int32_t)((target & ~UINT32_C(15)) - trigger->phase) >> 4);
}

/* Draw the next condition: one step of a Fisher-Yates shuffle. */
KF_INLINE void kf_schedule_next(kf_trigger_t *trigger, const kf_config_t *config)
{
    const int32_t drawn = trigger->drawn, left = config->conditions - drawn;
    const uint32_t random = kf_random(&trigger->random);
    const int32_t pick = drawn + (int32_t)(((random & 0xFFFFu) * (uint32_t)left) >> 16);
    const int16_t condition = trigger->order[pick];
    const uint32_t word = config->condition[condition];

    trigger->order[pick] = trigger->order[drawn];
    trigger->order[drawn] = condition;
    trigger->condition = condition;
    trigger->drawn = left > 1 ? drawn + 1 : 0;
    kf_schedule_aim(trigger, (word & KF_CONDITION_RANDOM) ? random & UINT32_C(0xFFFF0000)
                             : trigger->aimed             ? trigger->aim
                                                          : word & ~KF_CONDITION_SHAM);
}

#endif
