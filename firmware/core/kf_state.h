/* The memory of each stage. Public only so that a caller can allocate a kf_t. */
#ifndef KF_STATE_H
#define KF_STATE_H

#include "kf_config.h"

typedef struct {
    int32_t x, y; /* state units */
} kf_point_t;

typedef struct {
    int32_t last;   /* counts */
    uint32_t total; /* of all counts so far, for the blink and range gates; wraps */
    int32_t left;   /* repeats that are still allowed */
    int32_t weight; /* the tables', kept here so that one instruction loads all four */
} kf_channel_t;

typedef struct {
    int32_t sum;
#ifdef KF_BRAIN_STATE
    int32_t unchecked; /* the last channels, which are the muscles' */
#endif
    kf_channel_t channel[KF_MAX_CHANNELS];
} kf_input_t;

/* A value that the innovation gate tests, in state units. */
typedef struct {
    int32_t value, limit;
} kf_limited_t;

typedef struct {
    kf_limited_t innovation, mean;
    int32_t mean_gain, least_amplitude; /* the tables', or 0 for format 1 */
    uint32_t closed;                    /* gates */
    uint32_t between, updated;          /* samples between updates, and kf_t.samples at the last */
    int32_t quiet, closed_for;          /* updates since the last outlier, and since the first */
    int32_t level;                      /* the mean log amplitude */
} kf_quality_t;

/* What is left of an artefact that decays exponentially, in units of the spatial sum. */
typedef struct {
    int32_t size;
    int32_t decay;        /* Q32: the share that goes in a sample */
    int32_t points;       /* collected for the next fit */
    int32_t last, change; /* the newest point, and its change from the one before */
    int32_t level;        /* kf_logarithm of that change */
} kf_tail_t;

typedef struct {
    int32_t mode;
    uint32_t cause;          /* the gate that is closed while coasting */
    int32_t coast_left;      /* samples for which the filter may still coast */
    int32_t wait;            /* samples until the innovation is looked at again */
    int32_t latest, earlier; /* the innovation while coasting, in units of the spatial sum */
    kf_tail_t tail;
    int32_t last_sum; /* the spatial sum that the DC blocker saw last */
    int32_t centred;  /* the DC blocker's output, in state units */
    int32_t mains;    /* the notches' estimate of the next sample's mains, in state units */
    int32_t predicted; /* the tracker's, of the rest of that sample */
    kf_quality_t quality;
    /* The notches', oscillators' and poles', with no gaps, each from its last row to its first. */
    int32_t state[2 * KF_MAX_NOTCHES + 2 * KF_MAX_OSCILLATORS + KF_MAX_POLES];
} kf_filter_t;

/* Extremes over the current block, and over that and the block before. */
typedef struct {
    int32_t block_low, block_high, low, high;
} kf_extent_t;

/* One signal that a gate watches. */
typedef struct {
    uint32_t total;     /* the signal's running total as the last round closed */
    int32_t old, older; /* counts, summed over that round and the one before */
    kf_extent_t extent;
} kf_watched_t;

typedef struct {
    int32_t left; /* to the end of the block */
    int32_t place;
    int32_t hold;
} kf_window_t;

typedef struct {
    int32_t optional; /* not 0 where the blink, range or stability gate is on */
    int32_t blank;
    int32_t hold;
    uint32_t causes; /* the gates that started or extended `hold` */
    int32_t slip; /* phase gained within the block; 2^28 to the turn */
    kf_extent_t slips;
    int32_t turn;   /* samples to the end of the round */
    int32_t rounds; /* since the last gap */
    kf_window_t blink, range, stability;
    kf_watched_t pair[KF_MAX_PAIRS];
    kf_watched_t channel[KF_MAX_CHANNELS];
} kf_gates_t;

typedef struct {
    uint32_t phase;
    int32_t step;      /* smoothed; 2^28 to the turn */
    int32_t to_go;     /* unwrapped phase left before the target; 2^28 to the turn */
    int32_t threshold; /* output units */
    int32_t adaptive;
    uint32_t target;
    uint32_t aim; /* from kf_set_target, where `aimed` */
    int32_t aimed;

    /* The trial */
    const kf_trials_config_t *trials; /* null where the tables have no rows for their conditions */
    int32_t condition, marker, pulses;
    int32_t event;            /* a kf_event_t */
    int32_t position;         /* of the next pulse; -1 just after the last */
    kf_pattern_pulse_t pulse; /* the next */
    int32_t next_edge;        /* ticks */
    uint32_t early;           /* the phase from the first edge to the target */
    int32_t wait, timeout;    /* samples left of the jitter and rest, and then of waiting */
    int32_t mean_step;        /* over some hundred cycles */
    int32_t scale;            /* Q28: from the amplitude now to that of the calibration */
    uint32_t needs;           /* KF_WIRED bits */

    /* The schedule */
    uint32_t random;
    int32_t drawn, pick; /* places in `order`: the first with repeats left, and the trial's */
    int32_t block, pool; /* trials in a block, and left of this one */
    int32_t blocks;      /* finished */
    int16_t order[KF_MAX_CONDITIONS], done[KF_MAX_CONDITIONS];
} kf_trigger_t;

typedef struct {
    int32_t armed;
    int32_t fault;  /* a kf_fault_t */
    int32_t pulses; /* since kf_init; stops at KF_HARD_PULSES */
    int32_t left;   /* of the budget */
    int32_t period; /* ticks, as measured */
    int32_t since;  /* ticks from the last edge to the current sample; saturates */
    int32_t owed;   /* pulses left in the running trial */
    int32_t burst;  /* pulses that the next trial may have */
    int32_t longest, width, gap, min_interval; /* the tables' values, within the hard limits */
    uint32_t wiring;                           /* KF_WIRED bits */
    int32_t rested[KF_MAX_OUTPUTS]; /* ticks from each output's edge to the trial's last, at least */
} kf_guard_t;

typedef struct {
    uint32_t phase;
    int32_t envelope; /* Q30 */
    int32_t charge;   /* the sum of all output */
    int32_t output;   /* Q15 */
    int32_t used;     /* samples of the duration */
    int32_t sham_drop; /* Q30: how far a sham has ramped down */
} kf_tacs_t;

typedef struct {
    kf_filter_t filter;
    uint32_t phase;
    int32_t amplitude;
    int32_t hold;  /* samples until the filter has settled */
    int32_t scale; /* as in kf_trigger_t */
} kf_second_t;

#define KF_MUSCLE_BLOCKS 4

typedef struct {
    int32_t low, high;
} kf_span_t;

/* In sixteenths of a count. */
typedef struct {
    int32_t joined;  /* the last sample was taken */
    int32_t repeats; /* of its value */
    int32_t last, centred, mains, notch[2 * KF_MAX_NOTCHES];
    kf_span_t block[1 + KF_MUSCLE_BLOCKS]; /* the current one first */
} kf_muscle_t;

typedef struct {
    const kf_state_config_t *table; /* null where it is not used */
    int32_t block_left;             /* samples */
    kf_second_t second;
    kf_muscle_t muscle[KF_MAX_MUSCLES];
} kf_brain_state_t;

#endif
