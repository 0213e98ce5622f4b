/* The last check before a pulse. It knows nothing of phases or gates, keeps its own copy of the
 * limits, and trusts neither the trigger nor the tables.
 *
 * The gap holds for each output apart. The interval between trials, the number of pulses in a
 * trial and the budget hold for all outputs together, so more outputs loosen none of them. */
#ifndef KF_GUARD_H
#define KF_GUARD_H

#include "kf.h"

/* Take the tables' limits, tightened to the hard ones, and restart the budget and the interval. */
void kf_guard_configure(kf_guard_t *guard, const kf_config_t *config);

/* End any running trial, and lower the budget to `left`. It never rises. */
void kf_guard_limit(kf_guard_t *guard, int32_t left);

/* End any running trial. The next may have this many pulses, and starts only if all of them fit. */
void kf_guard_plan(kf_guard_t *guard, int32_t pulses);

/* Move on by one sample. Returns the gates that forbid a new trial anywhere in this period. */
uint32_t kf_guard_advance(kf_guard_t *guard);

/* Returns 0 and counts the event, or the gates that forbid it. A request that no correct trigger
 * would make also raises KF_FAULT_GUARD. */
uint32_t kf_guard_admit(kf_guard_t *guard, const kf_output_t *request);

/* Disarm, and latch `fault` unless one is latched already. */
void kf_guard_stop(kf_guard_t *guard, kf_fault_t fault);

#endif
