/* The tables that `kfgen fit` computes. Every field is one 32-bit word, so the tables travel as
 * KF_CONFIG_WORDS(channels) words in the order declared here. On the serial link, they
 * leave out what KF_WORDS_IN_USE does. Times are in samples unless they say ticks (100 ns). A step is
 * a phase advance in one sample, with 2^28 to the turn. */
#ifndef KF_CONFIG_H
#define KF_CONFIG_H

#include <stdint.h>

#include "kf_build.h"
#include "kf_version.h"

#define KF_FORMAT 2 /* the newest; tables of format 1 run as well */
#if KF_BUILD_FORMAT != KF_FORMAT
#error "These tables are for another version of the core. Run `kfgen generate` again."
#endif

#define KF_MAX_NOTCHES 5
#define KF_MAX_OSCILLATORS 5
#define KF_MAX_POLES 5
#define KF_MAX_PAIRS 4
#define KF_MAX_CONDITIONS 40

/* A count this far from zero, or further, is at the converter's rail. */
#define KF_RAIL INT32_C(0x7F0000)

/* The low bits of a condition; the rest is its target phase. */
#define KF_CONDITION_RANDOM UINT32_C(1)
#define KF_CONDITION_SHAM UINT32_C(2)

/* A damped rotation, driven by one input. */
typedef struct {
    int32_t cos, sin;       /* Q31, damping included */
    int32_t gain_x, gain_y; /* Q29, at most 2 */
} kf_resonator_t;

typedef struct {
    kf_resonator_t resonator;
    int32_t re_x, re_y, im_x, im_y; /* readout, Q32 */
} kf_oscillator_t;

/* One first-order term of the 1/f background. */
typedef struct {
    int32_t pole;   /* Q31 */
    int32_t gain;   /* Q29, at most 2 */
    int32_t re, im; /* readout, Q32 */
} kf_pole_t;

/* Two channels whose difference the blink gate watches. */
typedef struct {
    int32_t plus;
    int32_t minus; /* -1 for the amplifier's reference */
} kf_pair_t;

#include "kf_config_quality.h"
#include "kf_config_state.h"
#include "kf_config_trials.h"

/* What format 2 adds. The core never reads it in tables of format 1. */
typedef struct {
    kf_quality_config_t quality;
    kf_trials_config_t trials;
    kf_state_config_t state;
} kf_extension_t;

typedef struct {
    int32_t format; /* 1 to KF_FORMAT */
    uint32_t check; /* kf_check_value on the PC */
    int32_t period; /* ticks; must equal KF_PERIOD */
    int32_t channels;

    /* Prefilter and tracker */
    int32_t input_shift;  /* from the spatial sum to state units */
    int32_t input_limit;  /* state units; the filter cannot overflow on less */
    int32_t dc_leak;      /* Q32: one minus the DC blocker's pole */
    int32_t rejoin_limit; /* of the spatial sum: the largest credible innovation after coasting */
    int32_t calm_limit;   /* and its largest credible change over calm_window */
    int32_t calm_window;
    int32_t blank;        /* coast this long after a pulse, */
    int32_t patience;     /* then up to this much longer, until the input has settled */
    int32_t notches, oscillators, poles;

    /* Gates; a limit of 0 switches an optional gate off */
    int32_t settle; /* hold-off after start-up and after any bad input */
    int32_t flat;   /* this many repeats of one value are a flat input */
    int32_t watch_stride;              /* samples in a round of the blink and range gates */
    int32_t watch_outer, watch_middle; /* Q29: the taps of their mains notch */
    int32_t pairs;
    int32_t blink_limit; /* eights of counts, summed over the pairs */
    int32_t blink_window, blink_hold; /* the window in rounds */
    int32_t range_channels; /* the range gate watches this many channels, from the first */
    int32_t range_limit;    /* eights of counts */
    int32_t range_window, range_hold; /* the window in rounds */
    int32_t slip_limit; /* phase, 2^28 to the turn, gained or lost within slip_window */
    int32_t slip_window, slip_hold;
    int32_t threshold, threshold_floor;   /* output units */
    int32_t threshold_up, threshold_down; /* Q32 shares a cycle; 0 keeps the threshold fixed */

    /* Trigger */
    int32_t step, step_min, step_max; /* the rhythm's peak, and the band's edges */
    int32_t step_gain;                /* Q32: smoothing of the measured step */
    int32_t tolerance;                /* 2^28 to the turn: fire up to this late */
    int32_t conditions;
    uint32_t seed; /* not 0 */

    /* Guard */
    int32_t width, gap, min_interval; /* ticks; the gap is from edge to edge within a burst */
    int32_t burst, budget;            /* pulses */
    int32_t active_low;               /* for the port: 1 where the output idles high */

    /* tACS; a duration of 0 selects pulses instead */
    int32_t tacs_duration;
    int32_t tacs_rise, tacs_fall; /* Q30 of full amplitude a sample */
    int32_t tacs_lock;            /* Q32: share of the phase error taken out each sample */
    int32_t tacs_slew;            /* Q15 a sample */
    int32_t tacs_leak;            /* Q32: share of the net charge returned each sample */

    kf_resonator_t notch[KF_MAX_NOTCHES];
    kf_oscillator_t oscillator[KF_MAX_OSCILLATORS];
    kf_pole_t pole[KF_MAX_POLES];
    kf_pair_t pair[KF_MAX_PAIRS];
    uint32_t condition[KF_MAX_CONDITIONS];
    kf_extension_t extension;
    int32_t weight[KF_MAX_CHANNELS]; /* Q31; the magnitudes sum to 1 at most */
} kf_config_t;

#define KF_CONFIG_WORDS(channels) \
    ((int32_t)(sizeof(kf_config_t) / sizeof(int32_t)) - KF_MAX_CHANNELS + (channels))
#define KF_EXTENSION_WORDS ((int32_t)(sizeof(kf_extension_t) / sizeof(int32_t)))
#define KF_EXTENSION_AT (KF_CONFIG_WORDS(0) - KF_EXTENSION_WORDS)
#define KF_STATE_AT (KF_CONFIG_WORDS(0) - (int32_t)(sizeof(kf_state_config_t) / sizeof(int32_t)))

/* The words before `weight` that travel on the serial link and count towards the check value. */
#define KF_WORDS_IN_USE(format, state_used) \
    ((format) == 1 ? KF_EXTENSION_AT : (state_used) ? KF_CONFIG_WORDS(0) : KF_STATE_AT + 1)

#endif
