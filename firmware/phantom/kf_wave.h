/* The phantom's own signals: a sine, or a Matsuda-Komaki oscillator in 1/f noise. Integers only,
 * so that a seed gives the same signal on a board and on a PC. Values are DAC codes in Q16. */
#ifndef KF_WAVE_H
#define KF_WAVE_H

#include <stdint.h>

#define KF_WAVE_TERMS 8

typedef struct {
    int32_t re, im; /* the rhythm as an analytic signal; its angle is the true phase */
} kf_truth_t;

/* One point of a signal. The DAC draws straight lines between them. */
typedef struct {
    int32_t value;
    kf_truth_t truth;
} kf_knot_t;

typedef struct {
    uint32_t seed;
    int32_t cos, sin;  /* Q30: the turn from knot to knot, damping included */
    int32_t amplitude; /* of a sine; 0 for an oscillator */
    int32_t drive;     /* SD of what is added to each part of an oscillator */
    struct {
        int32_t pole; /* Q30 */
        int32_t drive;
    } term[KF_WAVE_TERMS]; /* first-order processes, whose sum is the noise */
} kf_recipe_t;

typedef struct {
    kf_recipe_t recipe;
    uint64_t random;
    kf_truth_t rhythm;
    int32_t term[KF_WAVE_TERMS];
} kf_wave_t;

void kf_wave_start(kf_wave_t *wave, const kf_recipe_t *recipe);
kf_knot_t kf_wave_next(kf_wave_t *wave);

/* Nearly Gaussian, with an SD of `sd`, and never beyond 3.5 times that. */
int32_t kf_wave_normal(uint64_t *random, int32_t sd);

#endif
