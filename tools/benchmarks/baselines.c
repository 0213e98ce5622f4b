/* The rival trackers, written for speed on Cortex-M7, and kfgen's own tracker called alone.
 * Each takes one prefiltered sample and gives the analytic signal. rivals.py fills the
 * tables, and checks each result against floating point. */
#include "kf_kalman.h"

#include "sizes.h"

kf_point_t result;

/* kfgen: the Kalman step and its readout. */
static int32_t states[2 * KF_MAX_OSCILLATORS + KF_MAX_POLES], predicted;

void kfgen_step(int32_t sample)
{
    kf_pass_t pass = {states, kf_quadruple(kf_sub(sample, predicted)), 0, {0, 0}};

    kf_oscillators(&pass, kf_tables.oscillator, kf_tables.oscillators);
    kf_poles(&pass, kf_tables.pole, kf_tables.poles);
    predicted = pass.sum;
    result = pass.analytic;
}

/* HarPULL's pink filter in steady state: one oscillator, and AR_ORDER past values of the noise.
 * One pass corrects each value, shifts it, and adds it to the next prediction. */
struct {
    int32_t psi, gain; /* Q31, Q29 */
} ar_table[AR_ORDER];
kf_resonator_t ar_oscillator;
static int32_t ar_noise[AR_ORDER + 1];
static int32_t ar_state[2];

void ar_step(int32_t sample)
{
    const int32_t innovation = sample - ar_state[0] - ar_noise[0];
    const int32_t drive = innovation * 8;
    kf_pass_t pass = {ar_state, innovation * 4, 0, {0, 0}};
    int32_t half = 0, i;

#pragma GCC unroll 100
    for (i = AR_ORDER - 1; i >= 0; i--) {
        const int32_t psi = ar_table[i].psi, gain = ar_table[i].gain;
        const int32_t value = ar_noise[i + 1] = kf_mul_add(ar_noise[i], drive, gain);
        half = kf_mul_add(half, value, psi);
    }
    ar_noise[0] = 2 * half;
    kf_notches(&pass, &ar_oscillator, 1); /* a resonator with no readout */
    result.x = ar_state[0];
    result.y = ar_state[1];
}

/* ecHT is linear, so its last point is a complex FIR. Each sample is stored twice, which keeps
 * the window in one piece. */
kf_point_t echt_taps[ECHT_TAPS]; /* Q32, newest first */
static int32_t echt_past[2 * ECHT_TAPS], echt_at;

void echt_step(int32_t sample)
{
    int32_t *const past = &echt_past[echt_at = echt_at ? echt_at - 1 : ECHT_TAPS - 1];
    int32_t x = 0, y = 0, i;

    past[0] = past[ECHT_TAPS] = sample;
#pragma GCC unroll 20
    for (i = 0; i < ECHT_TAPS; i++) {
        const int32_t tap_x = echt_taps[i].x, tap_y = echt_taps[i].y, value = past[i];
        x = kf_mul_add(x, value, tap_x);
        y = kf_mul_add(y, value, tap_y);
    }
    result.x = x;
    result.y = y;
}

/* PHASTIMATE. The forward-backward filter is one symmetric FIR. Where it lies wholly inside the
 * window its output never changes, so only the newest such point and the two edges are computed.
 * The last step needs one point of the Hilbert transform, which is a dot product. The band-passed
 * signal is too ill-conditioned for Yule-Walker in single precision. */
#define KEPT (WINDOW - 2 * EDGE)
#define FORECAST (EDGE + HILBERT / 2)
float band_taps[ORDER + 1]; /* from the centre outwards */
float hilbert_taps[HILBERT][2];
static float padded[WINDOW + 2 * ORDER], middle[WINDOW];
static double series[KEPT + FORECAST];

static float filtered(int32_t at)
{
    const float *const centre = &padded[ORDER + at];
    float sum = band_taps[0] * centre[0];
    int32_t i;

#pragma GCC unroll 16
    for (i = 1; i <= ORDER; i++)
        sum = __builtin_fmaf(band_taps[i], centre[i] + centre[-i], sum);
    return sum;
}

static void band_pass(int32_t sample)
{
    float *const window = &padded[ORDER];
    int32_t i;

    for (i = 0; i < WINDOW - 1; i++) {
        window[i] = window[i + 1];
        middle[i] = middle[i + 1];
    }
    window[WINDOW - 1] = (float)sample;
    for (i = 1; i <= ORDER; i++) {
        window[-i] = 2 * window[0] - window[i];
        window[WINDOW - 1 + i] = 2 * window[WINDOW - 1] - window[WINDOW - 1 - i];
    }
    middle[WINDOW - 1 - ORDER] = filtered(WINDOW - 1 - ORDER);
    for (i = EDGE; i < WINDOW - EDGE; i++)
        series[i - EDGE] = i >= ORDER && i < WINDOW - ORDER ? middle[i] : filtered(i);
}

/* Levinson's recursion. The weights are for the newest sample first. */
static inline void levinson(const double *covariance, int32_t lags, double *weights)
{
    double error = covariance[0] + 1e-30;
    int32_t lag, i;

    for (lag = 0; lag < lags; lag++) {
        double reflection = covariance[lag + 1];
#pragma GCC unroll 4
        for (i = 0; i < lag; i++)
            reflection = __builtin_fma(-weights[i], covariance[lag - i], reflection);
        weights[lag] = reflection /= error;
        for (i = 0; 2 * i < lag; i++) {
            const double near = weights[i], far = weights[lag - 1 - i];
            weights[i] = __builtin_fma(-reflection, far, near);
            weights[lag - 1 - i] = __builtin_fma(-reflection, near, far);
        }
        error *= 1 - reflection * reflection;
    }
}

static void yule_walker(double *weights)
{
    double covariance[LAGS + 1];
    int32_t lag, i;

    for (lag = 0; lag <= LAGS; lag++) {
        double sum = 0;
#pragma GCC unroll 8
        for (i = lag; i < KEPT; i++)
            sum = __builtin_fma(series[i], series[i - lag], sum);
        covariance[lag] = sum;
    }
    levinson(covariance, LAGS, weights);
}

void phastimate_fill(int32_t sample)
{
    band_pass(sample);
}

void phastimate_step(int32_t sample)
{
    double weights[LAGS];
    float x = 0, y = 0;
    int32_t at, i;

    band_pass(sample);
    yule_walker(weights);
    for (at = KEPT; at < KEPT + FORECAST; at++) {
        double sum = 0;
#pragma GCC unroll 30
        for (i = 0; i < LAGS; i++)
            sum = __builtin_fma(weights[i], series[at - 1 - i], sum);
        series[at] = sum;
    }
    for (i = 0; i < HILBERT; i++) {
        const float value = (float)series[KEPT + FORECAST - HILBERT + i];
        x += value * hilbert_taps[i][0];
        y += value * hilbert_taps[i][1];
    }
    result.x = (int32_t)x;
    result.y = (int32_t)y;
}

/* PEAP, by Yule-Walker. The window is raw, so its covariance slides: each lag gains one product
 * and loses one, exactly. The filter and the Hilbert transform are one complex dot product. */
float peap_taps[PEAP_WINDOW + PEAP_AHEAD][2];
static double peap_series[PEAP_WINDOW + PEAP_AHEAD], peap_covariance[PEAP_LAGS + 1];

void peap_fill(int32_t sample)
{
    int32_t i;

    for (i = 0; i <= PEAP_LAGS; i++)
        peap_covariance[i] -= peap_series[0] * peap_series[i];
#pragma GCC unroll 8
    for (i = 0; i < PEAP_WINDOW - 1; i++)
        peap_series[i] = peap_series[i + 1];
    peap_series[PEAP_WINDOW - 1] = sample;
    for (i = 0; i <= PEAP_LAGS; i++)
        peap_covariance[i] += sample * peap_series[PEAP_WINDOW - 1 - i];
}

void peap_step(int32_t sample)
{
    double weights[PEAP_LAGS];
    float x = 0, y = 0;
    int32_t at, i;

    peap_fill(sample);
    levinson(peap_covariance, PEAP_LAGS, weights);
    for (at = PEAP_WINDOW; at < PEAP_WINDOW + PEAP_AHEAD; at++) {
        double sum = 0;
#pragma GCC unroll 110
        for (i = 0; i < PEAP_LAGS; i++)
            sum = __builtin_fma(weights[i], peap_series[at - 1 - i], sum);
        peap_series[at] = sum;
    }
#pragma GCC unroll 10
    for (i = 0; i < PEAP_WINDOW + PEAP_AHEAD; i++) {
        x = __builtin_fmaf((float)peap_series[i], peap_taps[i][0], x);
        y = __builtin_fmaf((float)peap_series[i], peap_taps[i][1], y);
    }
    result.x = (int32_t)x;
    result.y = (int32_t)y;
}
