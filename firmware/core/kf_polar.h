/* Between Cartesian and polar form. The polynomials are minimax fits; each coefficient is scaled
 * by four times the one before, to undo the scaling of a Q30 product. */
#ifndef KF_POLAR_H
#define KF_POLAR_H

#include "kf_math.h"
#include "kf_state.h"

/* Phase within 0.003 degrees, as a multiple of 16, and amplitude within 0.01%, of a point whose
 * coordinates are within about ±2^30. */
KF_INLINE void kf_polar(kf_point_t point, uint32_t *phase, int32_t *amplitude)
{
    const int32_t left = point.x >> 31, below = point.y >> 31; /* -1 or 0, to save branches */
    const uint32_t x = (uint32_t)((point.x ^ left) - left), y = (uint32_t)((point.y ^ below) - below);
    const uint32_t longer = x > y ? x : y, shorter = x + y - longer;
    const int32_t slope =
        KF_USUALLY(longer) ? (int32_t)(kf_ratio(shorter, longer) << 14) : 0; /* Q30 */
    const int32_t square = kf_mul(slope, slope) * 4;
    int32_t angle, excess;

    angle = kf_mul_add(INT32_C(-931357105), square, INT32_C(911932444));
    angle = kf_mul_add(INT32_C(492602269), square, angle);
    angle = kf_mul_add(INT32_C(-225784865), square, angle);
    angle = kf_mul(slope, kf_mul_add(INT32_C(170868475), square, angle));
    if (y >= x)
        angle = KF_TURN / 4 - angle;
    if (point.x < 0)
        angle = KF_TURN / 2 - angle;
    *phase = (uint32_t)((angle ^ below) - below) << 4;

    /* sqrt(1 + slope^2) - 1, in Q28 */
    excess = kf_mul_add(INT32_C(-467283545), square, INT32_C(436097937));
    excess = kf_mul(square, kf_mul_add(INT32_C(534429305), square, excess));
    *amplitude = kf_mul_add((int32_t)longer, (int32_t)longer, excess * 16);
}

/* The base-2 logarithm in Q24, within 0.001, of a value that is not 0. */
KF_INLINE int32_t kf_logarithm(uint32_t value)
{
    const int zeros = kf_leading_zeros(value);
    const int32_t part = (int32_t)((value << zeros) & UINT32_C(0x7FFFFFFF)); /* Q31 */
    int32_t sum = kf_mul_add(INT32_C(-38873481), part, INT32_C(20991653));

    sum = kf_mul_add(INT32_C(47743259), part, sum);
    return kf_mul_add((31 - zeros) * KF_POW2(24), part, sum);
}

/* The cosine in Q15, within 0.03% of full scale. */
KF_INLINE int32_t kf_cosine(uint32_t phase)
{
    const int32_t quarters = (int32_t)(KF_BIT(30) - kf_magnitude((int32_t)phase)); /* Q30 */
    const int32_t square = kf_mul(quarters, quarters) * 4;
    int32_t sine = kf_mul_add(INT32_C(-344679267), square, INT32_C(154296411));

    sine = kf_mul(quarters, kf_mul_add(INT32_C(210732624), square, sine));
    return (sine + 512) >> 10;
}

#endif
