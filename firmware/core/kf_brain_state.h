/* The second rhythm and the muscle gate. Without KF_BRAIN_STATE none of this is compiled. */
#ifndef KF_BRAIN_STATE_H
#define KF_BRAIN_STATE_H

#include "kf.h"
#include "kf_math.h"

#ifdef KF_BRAIN_STATE

/* Each takes one sample, and returns its gate if that is closed. `withheld` has the gates for
 * which the sample's counts cannot be used. */
uint32_t kf_second_step(kf_t *kf, uint32_t withheld, uint32_t first_phase);
uint32_t kf_muscles_step(kf_t *kf, uint32_t withheld, const int32_t *counts);

/* Start a second rhythm whose memory is otherwise zero. */
void kf_second_start(kf_second_t *second, const kf_state_config_t *table);

/* The same for both parts, once the input has been started on valid tables. */
KF_INLINE void kf_brain_state_start(kf_t *kf, const kf_config_t *config)
{
    const kf_state_config_t *table = &config->extension.state;

    if (config->format == 1 || !table->used)
        return;
    kf->state.table = table;
    kf->input.unchecked = config->channels - table->eeg_channels;
    kf_second_start(&kf->state.second, table);
}

KF_INLINE uint32_t kf_brain_state_step(kf_t *kf, uint32_t withheld, const int32_t *counts,
                                       uint32_t first_phase)
{
    const kf_state_config_t *table = kf->state.table;

    if (!table)
        return 0;
    return (table->muscles ? kf_muscles_step(kf, withheld, counts) : 0)
           | (table->second_channels ? kf_second_step(kf, withheld, first_phase) : 0);
}

#endif
#endif
