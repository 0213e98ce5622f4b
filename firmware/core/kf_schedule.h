/* The order of trials. A block holds each condition as often as it repeats, in a seeded shuffle.
 * The order depends on nothing but the seed and which trials timed out, so a log can restore it. */
#ifndef KF_SCHEDULE_H
#define KF_SCHEDULE_H

#include "kf.h"

/* Draw the first trial of valid tables, into a trigger that is otherwise zero. */
void kf_schedule_start(kf_t *kf);

/* Count the trial that has ended, or put it back if it timed out, and draw the next. */
void kf_schedule_next(kf_t *kf);

/* Aim at the first crossing of `target` that is at least half a turn away. */
void kf_schedule_aim(kf_trigger_t *trigger, uint32_t target);

#endif
