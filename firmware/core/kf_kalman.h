/* The linear part of a step: the mains notches, the steady-state Kalman filter in innovation form,
 * x <- F x + L e, and its readout. F is block-diagonal, and the observation is the sum of the
 * blocks' first states.
 *
 * Q31 products come out halved, which leaves room to sum them; the doubling saturates. A drive is
 * four times the driving signal, to suit Q29 gains. Rows are taken from the last to the first,
 * which fixes the result of a sum that saturates. */
#ifndef KF_KALMAN_H
#define KF_KALMAN_H

#include "kf.h"
#include "kf_math.h"

typedef struct {
    int32_t *state; /* the next row's */
    int32_t drive;
    int32_t sum;         /* of the first states */
    kf_point_t analytic; /* output units, within ±2^30 */
} kf_pass_t;

#if defined(KF_ARM_DSP) && defined(__thumb2__)
#include "kf_kalman_thumb.h"
#else

KF_INLINE kf_point_t kf_resonate(kf_pass_t *pass, const kf_resonator_t *row)
{
    const int32_t x = pass->state[0], y = pass->state[1];
    kf_point_t at;

    at.x = kf_mul_sub(kf_mul_add(kf_mul(pass->drive, row->gain_x), x, row->cos), y, row->sin);
    at.y = kf_mul_add(kf_mul_add(kf_mul(pass->drive, row->gain_y), y, row->cos), x, row->sin);
    *pass->state++ = at.x = kf_add(at.x, at.x);
    *pass->state++ = at.y = kf_add(at.y, at.y);
    pass->sum = kf_add(pass->sum, at.x);
    return at;
}

/* Each of these three advances `count` rows, and `count` is not 0. */
KF_INLINE void kf_notches(kf_pass_t *pass, const kf_resonator_t *rows, int32_t count)
{
    while (count--)
        kf_resonate(pass, &rows[count]);
}

KF_INLINE void kf_oscillators(kf_pass_t *pass, const kf_oscillator_t *rows, int32_t count)
{
    kf_point_t *const to = &pass->analytic;

    while (count--) {
        const kf_oscillator_t *row = &rows[count];
        const kf_point_t at = kf_resonate(pass, &row->resonator);

        to->x = kf_mul_add(kf_mul_add(to->x, at.x, row->re_x), at.y, row->re_y);
        to->y = kf_mul_add(kf_mul_add(to->y, at.x, row->im_x), at.y, row->im_y);
    }
}

KF_INLINE void kf_poles(kf_pass_t *pass, const kf_pole_t *rows, int32_t count)
{
    while (count--) {
        const kf_pole_t *row = &rows[count];
        const int32_t half = kf_mul_add(kf_mul(*pass->state, row->pole), pass->drive, row->gain);
        const int32_t x = *pass->state++ = kf_add(half, half);

        pass->sum = kf_add(pass->sum, x);
        pass->analytic.x = kf_mul_add(pass->analytic.x, x, row->re);
        pass->analytic.y = kf_mul_add(pass->analytic.y, x, row->im);
    }
}

#endif

/* Advance by one sample, and return the analytic signal. */
KF_INLINE kf_point_t kf_kalman_step(kf_filter_t *filter, const kf_config_t *config, int32_t signal,
                                    int32_t innovation)
{
    kf_pass_t pass = {filter->state, kf_quadruple(signal), 0, {0, 0}};

    if (KF_USUALLY(config->notches))
        kf_notches(&pass, config->notch, config->notches);
    filter->mains = pass.sum;
    pass.drive = kf_quadruple(innovation);
    pass.sum = 0;
    kf_oscillators(&pass, config->oscillator, config->oscillators);
    if (KF_USUALLY(config->poles))
        kf_poles(&pass, config->pole, config->poles);
    filter->predicted = pass.sum;
    return pass.analytic;
}

#endif
