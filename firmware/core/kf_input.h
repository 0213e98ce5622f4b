/* The spatial filter, and the checks that need each channel on its own. */
#ifndef KF_INPUT_H
#define KF_INPUT_H

#include "kf.h"
#include "kf_math.h"

/* Returns the gates that the sample closes. Unless railed, input->sum is 128 times the weighted
 * sum of the counts, which leaves room for the difference of two sums. */
KF_STAGE uint32_t kf_input_step(kf_input_t *input, const kf_config_t *config,
                                const int32_t *counts)
{
    const int32_t *weight = config->weight, *const end = weight + config->channels;
    const int32_t repeats = config->flat - 1;
    kf_channel_t *channel = input->channel;
    uint32_t closed = 0;
    int32_t total = 0;

    do {
        const int32_t count = *counts++;
        if (count != channel->last) {
            if (kf_beyond(count, KF_RAIL - 1))
                return KF_BIT(KF_GATE_RAILED);
            channel->last = count;
            channel->left = repeats;
        } else if (channel->left > 0) {
            channel->left--;
        } else {
            closed = KF_BIT(KF_GATE_FLAT);
        }
        channel++;
        total = kf_mul_add(total, count * 256, *weight++);
    } while (weight != end);
    input->sum = total;
    return closed;
}

#endif
