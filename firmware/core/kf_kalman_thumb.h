/* The three loops of kf_kalman.h for Cortex-M4 and M7, with the same bits in two thirds of the
 * instructions. Four words of a row are loaded at once into r0 to r3, and r4 and r5 are x and y. */
#ifndef KF_KALMAN_THUMB_H
#define KF_KALMAN_THUMB_H

#define KF_RESONATE                    \
    "ldrd r4, r5, [%[state]]\n"        \
    "smmulr r2, %[drive], r2\n"        \
    "smmulr r3, %[drive], r3\n"        \
    "smmlar r2, r4, r0, r2\n"          \
    "smmlar r3, r5, r0, r3\n"          \
    "smmlsr r2, r5, r1, r2\n"          \
    "smmlar r3, r4, r1, r3\n"          \
    "qadd r4, r2, r2\n"                \
    "qadd r5, r3, r3\n"                \
    "strd r4, r5, [%[state]], #8\n"    \
    "qadd %[sum], %[sum], r4\n"

#define KF_NEXT_ROW "subs %[count], %[count], #1\n bne 1b"

#define KF_MOVING                                                                           \
    [row] "+r"(row), [count] "+r"(count), [state] "+r"(pass->state), [sum] "+r"(pass->sum), \
        [drive] "+r"(pass->drive)
#define KF_READOUT [re] "+r"(pass->analytic.x), [im] "+r"(pass->analytic.y)

KF_INLINE void kf_notches(kf_pass_t *pass, const kf_resonator_t *rows, int32_t count)
{
    const kf_resonator_t *row = rows + count;

    __asm__ volatile("1: ldmdb %[row]!, {r0-r3}\n" KF_RESONATE KF_NEXT_ROW
                     : KF_MOVING
                     :
                     : "r0", "r1", "r2", "r3", "r4", "r5", "cc", "memory");
}

KF_INLINE void kf_oscillators(kf_pass_t *pass, const kf_oscillator_t *rows, int32_t count)
{
    const int32_t *row = &rows[count - 1].re_x;

    __asm__ volatile("1: ldmdb %[row], {r0-r3}\n" KF_RESONATE
                     "ldm %[row], {r0-r3}\n"
                     "smmlar %[re], r4, r0, %[re]\n"
                     "smmlar %[im], r4, r2, %[im]\n"
                     "smmlar %[re], r5, r1, %[re]\n"
                     "smmlar %[im], r5, r3, %[im]\n"
                     "sub %[row], %[row], #32\n" KF_NEXT_ROW
                     : KF_MOVING, KF_READOUT
                     :
                     : "r0", "r1", "r2", "r3", "r4", "r5", "cc", "memory");
}

KF_INLINE void kf_poles(kf_pass_t *pass, const kf_pole_t *rows, int32_t count)
{
    const kf_pole_t *row = rows + count;

    __asm__ volatile("1: ldmdb %[row]!, {r0-r3}\n"
                     "ldr r4, [%[state]]\n"
                     "smmulr r1, %[drive], r1\n"
                     "smmlar r1, r4, r0, r1\n"
                     "qadd r4, r1, r1\n"
                     "str r4, [%[state]], #4\n"
                     "qadd %[sum], %[sum], r4\n"
                     "smmlar %[re], r4, r2, %[re]\n"
                     "smmlar %[im], r4, r3, %[im]\n" KF_NEXT_ROW
                     : KF_MOVING, KF_READOUT
                     :
                     : "r0", "r1", "r2", "r3", "r4", "cc", "memory");
}

#endif
