/* The steady-state Kalman filter in innovation form, x <- F x + L e, and its readout.
 * F is block-diagonal, and the observation is the sum of the blocks' first states. */
#ifndef KF_KALMAN_H
#define KF_KALMAN_H

#include "kf.h"
#include "kf_math.h"

/* Q31 products come out halved, which leaves room to sum them; the doubling saturates.
 * `drive` is four times the driving signal, to suit Q29 gains. */
KF_INLINE kf_point_t kf_resonate(kf_point_t *slot, const kf_resonator_t *by, int32_t drive)
{
    const int32_t cos = by->cos, sin = by->sin;
    int32_t gain_x = by->gain_x, gain_y = by->gain_y;
    kf_point_t at = *slot;
    int32_t x = kf_mul_sub(kf_mul(at.x, cos), at.y, sin);
    int32_t y = kf_mul_add(kf_mul(at.y, cos), at.x, sin);

    KF_TOGETHER(gain_x, gain_y);
    x = kf_mul_add(x, drive, gain_x);
    y = kf_mul_add(y, drive, gain_y);
    slot->x = at.x = kf_add(x, x);
    slot->y = at.y = kf_add(y, y);
    return at;
}

typedef struct {
    kf_point_t analytic;
    int32_t predicted;
} kf_sums_t;

KF_INLINE int32_t kf_read_out(int32_t sum, kf_point_t at, int32_t by_x, int32_t by_y)
{
    KF_TOGETHER(by_x, by_y);
    return kf_mul_add(kf_mul_add(sum, at.x, by_x), at.y, by_y);
}

KF_INLINE void kf_oscillate(kf_sums_t *sums, kf_point_t *slot, const kf_oscillator_t *row,
                            int32_t drive)
{
    const kf_point_t at = kf_resonate(slot, &row->resonator, drive);

    sums->predicted = kf_add(sums->predicted, at.x);
    sums->analytic.x = kf_read_out(sums->analytic.x, at, row->re_x, row->re_y);
    sums->analytic.y = kf_read_out(sums->analytic.y, at, row->im_x, row->im_y);
}

KF_INLINE void kf_decay(kf_sums_t *sums, int32_t *slot, const kf_pole_t *row, int32_t drive)
{
    int32_t pole = row->pole, gain = row->gain, re = row->re, im = row->im, x;

    KF_TOGETHER(pole, gain);
    x = kf_mul_add(kf_mul(*slot, pole), drive, gain);
    *slot = x = kf_add(x, x);
    sums->predicted = kf_add(sums->predicted, x);
    KF_TOGETHER(re, im);
    sums->analytic.x = kf_mul_add(sums->analytic.x, x, re);
    sums->analytic.y = kf_mul_add(sums->analytic.y, x, im);
}

/* Advance by one sample, and return the analytic signal in output units (within ±2^30). */
KF_INLINE kf_point_t kf_kalman_step(kf_kalman_t *state, const kf_config_t *config,
                                    int32_t innovation)
{
    const int32_t drive = kf_quadruple(innovation);
    kf_sums_t sums = {{0, 0}, 0};

#define KF_OSCILLATE(i) kf_oscillate(&sums, &state->oscillator[i], &config->oscillator[i], drive)
#define KF_DECAY(i) kf_decay(&sums, &state->pole[i], &config->pole[i], drive)
    KF_UNROLLED(config->oscillators, KF_OSCILLATE)
    KF_UNROLLED(config->poles, KF_DECAY)
    state->predicted = sums.predicted;
    return sums.analytic;
}

#endif
