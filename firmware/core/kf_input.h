/* The spatial filter, and the checks that need each channel on its own. */
#ifndef KF_INPUT_H
#define KF_INPUT_H

#include "kf.h"
#include "kf_math.h"

KF_INLINE void kf_input_start(kf_input_t *input, const kf_config_t *config)
{
    int32_t i;

    for (i = 0; i < config->channels; i++)
        input->channel[i].weight = config->weight[i];
}

/* Returns the gates that the sample closes. Unless railed, input->sum is 128 times the weighted
 * sum of the counts, which leaves room for the difference of two sums. */
KF_STAGE uint32_t kf_input_step(kf_input_t *input, const kf_config_t *config,
                                const int32_t *counts)
{
#ifdef KF_BRAIN_STATE
    const int32_t *const end = counts + config->channels - input->unchecked;
#else
    const int32_t *const end = counts + config->channels;
#endif
    kf_channel_t *channel = input->channel;
    uint32_t closed = 0;
    int32_t sum = 0;

#if defined(KF_ARM_DSP) && defined(__thumb2__)
    /* The loop below, in 13 instructions a channel where GCC takes 18. It loads and stores a whole
     * kf_channel_t at once, which needs registers in rising order: r3 is the count, r4 the last
     * count, r5 the total, r6 the repeats left, r8 the repeats allowed and r10 the weight. */
    register int32_t repeats __asm__("r8") = config->flat - 1;

    __asm__ volatile("1:  ldr r3, [%[counts]], #4\n"
                     "    ldm %[channel], {r4, r5, r6, r10}\n"
                     "    add r5, r3\n"
                     "    cmp r3, r4\n"
                     "    beq 3f\n"
                     "    add r4, r3, %[rail]\n"
                     "    cmp r4, %[rail], lsl #1\n"
                     "    bhi 5f\n"
                     "    stm %[channel]!, {r3, r5, r8, r10}\n"
                     "2:  lsl r3, r3, #8\n"
                     "    smmlar %[sum], r3, r10, %[sum]\n"
                     "    cmp %[counts], %[end]\n"
                     "    bne 1b\n"
                     "    b 6f\n"
                     "3:  cbz r6, 4f\n"
                     "    sub r6, r6, #1\n"
                     "    stm %[channel]!, {r3, r5, r6, r10}\n"
                     "    b 2b\n"
                     "4:  mov %[closed], %[flat]\n"
                     "    stm %[channel]!, {r3, r5, r6, r10}\n"
                     "    b 2b\n"
                     "5:  mov %[closed], %[railed]\n"
                     "6:"
                     : [counts] "+&r"(counts), [channel] "+&r"(channel), [sum] "+&r"(sum),
                       [closed] "+&r"(closed)
                     : [end] "r"(end), [rail] "r"(KF_RAIL - 1), "r"(repeats),
                       [flat] "i"(KF_BIT(KF_GATE_FLAT)), [railed] "i"(KF_BIT(KF_GATE_RAILED))
                     : "r3", "r4", "r5", "r6", "r10", "cc", "memory");
#else
    do {
        const int32_t count = *counts++;
        if (count != channel->last) {
            if (kf_beyond(count, KF_RAIL - 1))
                return KF_BIT(KF_GATE_RAILED);
            channel->last = count;
            channel->left = config->flat - 1;
        } else if (channel->left > 0) {
            channel->left--;
        } else {
            closed = KF_BIT(KF_GATE_FLAT);
        }
        channel->total += (uint32_t)count;
        sum = kf_mul_add(sum, count * 256, channel->weight);
        channel++;
    } while (counts != end);
#endif
    input->sum = sum;
    return closed;
}

#endif
