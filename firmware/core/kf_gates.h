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
#define KF_SPOILT                                                                             \
    (KF_UNSETTLING | KF_BIT(KF_GATE_BLANKING) | KF_BIT(KF_GATE_BLINK) | KF_BIT(KF_GATE_RANGE) \
     | KF_BIT(KF_GATE_INNOVATION))

/* Gates under which the amplitude threshold stands still, so that it is right once they open. */
#define KF_ARTEFACTS (KF_SPOILT | KF_BIT(KF_GATE_RHYTHM))

/* Keep the causes in `closed` closed until the filter has had `settle` good samples. For each
 * sample of coasting through a stimulus, wait one more once tracking again. */
KF_INLINE uint32_t kf_gates_settle(kf_gates_t *gates, const kf_config_t *config, uint32_t closed)
{
    int32_t hold = gates->hold;

    if (!KF_USUALLY(!closed)) {
        gates->causes |= closed & (KF_UNSETTLING | KF_BIT(KF_GATE_BLANKING));
        if (closed & KF_UNSETTLING)
            hold = config->settle + 1;
        else if (closed & KF_BIT(KF_GATE_BLANKING))
            hold = hold + 2 < config->settle ? hold + 2 : config->settle;
    }
    if (hold > 0) {
        gates->hold = hold - 1;
        return closed | gates->causes;
    }
    gates->causes = 0;
    return closed;
}

/* The blink, range and stability gates. `input` is null for a sample that is withheld, and `excess`
 * is this sample's phase advance beyond the usual one. */
uint32_t kf_gates_optional(kf_gates_t *gates, const kf_config_t *config, const kf_input_t *input,
                           int32_t excess);

#endif
