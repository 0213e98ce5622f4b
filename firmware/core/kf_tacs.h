/* The continuous output: a sine that peaks at the target phase of the rhythm. */
#ifndef KF_TACS_H
#define KF_TACS_H

#include "kf.h"

/* Sets out->tacs from out->phase. Returns the gates, with the budget's taken from the duration. */
uint32_t kf_tacs_step(kf_t *kf, uint32_t closed, kf_output_t *out);

#endif
