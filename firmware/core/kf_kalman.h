/* The steady-state Kalman filter in innovation form, x <- F x + L e, and its readout.
 * F is block-diagonal, and the observation is the sum of the blocks' first states. */
#ifndef KF_KALMAN_H
#define KF_KALMAN_H

#include "kf.h"
#include "kf_math.h"

/* Scale a driving signal for Q29 gains. */
KF_INLINE int32_t kf_drive(int32_t value)
{
    return kf_clamp(value, -KF_POW2(29), KF_POW2(29) - 1) * 4;
}

/* Q31 products come out halved, which leaves room to sum them; the doubling saturates. */
KF_INLINE kf_point_t kf_resonate(kf_point_t at, const kf_resonator_t *by, int32_t drive)
{
    const int32_t cos = by->cos, sin = by->sin;
    const int32_t x = kf_mul_add(kf_mul_sub(kf_mul(at.x, cos), at.y, sin), drive, by->gain_x);
    const int32_t y = kf_mul_add(kf_mul_add(kf_mul(at.y, cos), at.x, sin), drive, by->gain_y);
    at.x = kf_add(x, x);
    at.y = kf_add(y, y);
    return at;
}

/* Advance by one sample, and return the analytic signal in output units (within ±2^30). */
KF_INLINE kf_point_t kf_kalman_step(kf_kalman_t *state, const kf_config_t *config,
                                    int32_t innovation)
{
    const int32_t drive = kf_drive(innovation);
    kf_point_t analytic = {0, 0};
    int32_t predicted = 0;
    {
        const kf_oscillator_t *row = config->oscillator, *const end = row + config->oscillators;
        kf_point_t *slot = state->oscillator;
        do {
            const kf_point_t at = kf_resonate(*slot, &row->resonator, drive);
            slot->x = at.x;
            slot->y = at.y;
            slot++;
            predicted = kf_add(predicted, at.x);
            analytic.x = kf_mul_add(kf_mul_add(analytic.x, at.x, row->re_x), at.y, row->re_y);
            analytic.y = kf_mul_add(kf_mul_add(analytic.y, at.x, row->im_x), at.y, row->im_y);
        } while (++row != end);
    }
    {
        const kf_pole_t *row = config->pole, *const end = row + config->poles;
        int32_t *slot = state->pole;
        for (; row != end; row++) {
            const int32_t half = kf_mul_add(kf_mul(*slot, row->pole), drive, row->gain);
            const int32_t x = *slot++ = kf_add(half, half);
            predicted = kf_add(predicted, x);
            analytic.x = kf_mul_add(analytic.x, x, row->re);
            analytic.y = kf_mul_add(analytic.y, x, row->im);
        }
    }
    state->predicted = predicted;
    return analytic;
}

#endif
