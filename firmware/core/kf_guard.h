/* The last check before a pulse. It knows nothing of phases or gates, keeps its own copy of the
 * limits, and trusts neither the trigger nor the tables. */
#ifndef KF_GUARD_H
#define KF_GUARD_H

#include "kf.h"

/* Take the tables' limits, tightened to the hard ones, and restart the budget and the interval. */
void kf_guard_configure(kf_guard_t *guard, const kf_config_t *config);

/* Move on by one sample. Returns the gates that forbid a new burst anywhere in this period. */
uint32_t kf_guard_advance(kf_guard_t *guard);

/* Returns 0 and books the event, or the gates that forbid it. A request that no correct trigger
 * would make also raises KF_FAULT_GUARD. */
uint32_t kf_guard_admit(kf_guard_t *guard, const kf_output_t *request);

void kf_guard_end_burst(kf_guard_t *guard);

/* Disarm, and latch `fault` unless one is latched already. */
void kf_guard_stop(kf_guard_t *guard, kf_fault_t fault);

#endif
