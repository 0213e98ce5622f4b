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
    const uint32_t x = kf_magnitude(point.x), y = kf_magnitude(point.y);
    const uint32_t longer = x > y ? x : y, shorter = x > y ? y : x;
    const int32_t slope = longer ? (int32_t)(kf_ratio(shorter, longer) << 14) : 0; /* Q30 */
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
    *phase = (uint32_t)(point.y < 0 ? -angle : angle) << 4;

    /* sqrt(1 + slope^2) - 1, in Q28 */
    excess = kf_mul_add(INT32_C(-467283545), square, INT32_C(436097937));
    excess = kf_mul(square, kf_mul_add(INT32_C(534429305), square, excess));
    *amplitude = kf_mul_add((int32_t)longer, (int32_t)longer, excess * 16);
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
