/* The gates that watch the input and the phase. Each stays closed for a time after its cause. */
#ifndef KF_GATES_H
#define KF_GATES_H

#include "kf.h"
#include "kf_math.h"

/* Causes after which the filter must settle again. */
#define KF_UNSETTLING                                                            \
    (KF_BIT(KF_GATE_MISSING) | KF_BIT(KF_GATE_RAILED) | KF_BIT(KF_GATE_FLAT)     \
     | KF_BIT(KF_GATE_SATURATED) | KF_BIT(KF_GATE_SETTLING))

/* Gates under which the amplitude says nothing about the rhythm. */
#define KF_ARTEFACTS \
    (KF_UNSETTLING | KF_BIT(KF_GATE_BLANKING) | KF_BIT(KF_GATE_BLINK) | KF_BIT(KF_GATE_RANGE))

/* Keep the causes in `closed` closed until the filter has had `settle` good samples. */
KF_INLINE uint32_t kf_gates_settle(kf_gates_t *gates, const kf_config_t *config, uint32_t closed)
{
    if (closed & KF_UNSETTLING) {
        gates->causes |= closed & KF_UNSETTLING;
        gates->hold = config->settle;
    } else if (gates->hold > 0) {
        gates->hold--;
    } else {
        gates->causes = 0;
    }
    return closed | gates->causes;
}

/* For each sample of coasting through a stimulus, wait one more once tracking again. */
KF_INLINE void kf_gates_recover(kf_gates_t *gates, const kf_config_t *config)
{
    gates->causes |= KF_BIT(KF_GATE_BLANKING);
    gates->hold = kf_clamp(gates->hold + 2, 0, config->settle);
}

/* The blink and range gates, where the tables use them. `counts` is null for a sample that is
 * withheld. */
uint32_t kf_gates_artefacts(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts);

/* The stability gate. `excess` is this sample's phase advance beyond the usual one. */
uint32_t kf_gates_stability(kf_gates_t *gates, const kf_config_t *config, int32_t excess);

#endif
