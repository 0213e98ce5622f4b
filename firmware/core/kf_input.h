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
    const int32_t *weight = config->weight, *const end = counts + config->channels;
    kf_channel_t *channel = input->channel;
    uint32_t closed = 0;
    int32_t sum = 0;

#if defined(KF_ARM_DSP) && defined(__thumb2__)
    /* The loop below, in 14 instructions a channel where GCC takes 18. It loads and stores a whole
     * kf_channel_t at once, which needs registers in rising order: r0 is the count, r1 the last
     * count, r2 the total, r3 the repeats left, and r4 the repeats allowed. */
    register int32_t repeats __asm__("r4") = config->flat - 1;

    __asm__ volatile("1:  ldr r0, [%[counts]], #4\n"
                     "    ldm %[channel], {r1, r2, r3}\n"
                     "    add r2, r0\n"
                     "    cmp r0, r1\n"
                     "    beq 3f\n"
                     "    add r1, r0, %[rail]\n"
                     "    cmp r1, %[rail], lsl #1\n"
                     "    bhi 5f\n"
                     "    stm %[channel]!, {r0, r2, r4}\n"
                     "2:  ldr r1, [%[weight]], #4\n"
                     "    lsl r0, r0, #8\n"
                     "    smmlar %[sum], r0, r1, %[sum]\n"
                     "    cmp %[counts], %[end]\n"
                     "    bne 1b\n"
                     "    b 6f\n"
                     "3:  cbz r3, 4f\n"
                     "    sub r3, r3, #1\n"
                     "    stm %[channel]!, {r0, r2, r3}\n"
                     "    b 2b\n"
                     "4:  mov %[closed], %[flat]\n"
                     "    stm %[channel]!, {r0, r2, r3}\n"
                     "    b 2b\n"
                     "5:  mov %[closed], %[railed]\n"
                     "6:"
                     : [counts] "+&r"(counts), [weight] "+&r"(weight), [channel] "+&r"(channel),
                       [sum] "+&r"(sum), [closed] "+&r"(closed)
                     : [end] "r"(end), [rail] "r"(KF_RAIL - 1), "r"(repeats),
                       [flat] "i"(KF_BIT(KF_GATE_FLAT)), [railed] "i"(KF_BIT(KF_GATE_RAILED))
                     : "r0", "r1", "r2", "r3", "cc", "memory");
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
        channel++;
        sum = kf_mul_add(sum, count * 256, *weight++);
    } while (counts != end);
#endif
    input->sum = sum;
    return closed;
}

#endif
