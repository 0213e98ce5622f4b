/* The phantom: it plays a signal of known phase, and stamps each pulse that comes back with its
 * own clock and the truth round that moment. It knows no board.
 *
 * Time is a 32-bit count of ticks (100 ns) that wraps. There are two contexts: the main loop, and
 * the two handlers, which interrupt it and never each other. */
#ifndef KF_PHANTOM_H
#define KF_PHANTOM_H

#include "kf_link.h"
#include "kf_wave.h"

#define KF_PHANTOM_FORMAT 1
#define KF_PHANTOM_STEP 1000 /* ticks for which the DAC holds each code */
#define KF_PHANTOM_MID 2048
#define KF_PHANTOM_SWING 1750 /* codes; the DAC's buffer stays 0.2 V from each rail */
#define KF_PHANTOM_TRACE 33   /* points of truth round each pulse; the middle one is its edge */

/* Powers of two, so that the counters can wrap. */
#define KF_PHANTOM_KNOTS 4096u /* half of them to come, and half past */
#define KF_PHANTOM_EDGES 64u
#define KF_PHANTOM_PULSES 64u

/* Requests, in the framing of kf_link.h. Every reply starts with kf_phantom_status_t. */
enum {
    KF_PHANTOM_HELLO = 0x40, /* does nothing */
    KF_PHANTOM_SET,          /* takes a kf_programme_t, and falls silent until PLAY */
    KF_PHANTOM_FEED,         /* takes kf_knot_ts, and adds them to the signal */
    KF_PHANTOM_PLAY,         /* starts the signal and the capture */
    KF_PHANTOM_TAKE          /* returns up to 4 kf_caught_t */
};

typedef struct {
    uint32_t fed;        /* 1: the host sends the knots, and the recipe is not used */
    int32_t knot_ticks;  /* from one knot to the next */
    int32_t trace_ticks; /* from one point of a pulse's truth to the next */
    int32_t delay;       /* ticks by which the DAC lags the truth */
    uint32_t inverted;
    uint32_t idle_level; /* of the trigger line */
    kf_recipe_t recipe;
} kf_programme_t;

/* A moment of the signal. */
typedef struct {
    uint32_t knot; /* wraps */
    int32_t ticks; /* after that knot */
} kf_place_t;

typedef struct {
    kf_place_t place; /* of the leading edge */
    uint32_t width;   /* ticks */
    kf_truth_t truth[KF_PHANTOM_TRACE];
} kf_caught_t;

/* In every reply. The counts are since the last KF_PHANTOM_SET. */
typedef struct {
    uint32_t format, modelled;
    uint32_t playing;
    uint32_t knot, room; /* where the signal is, and how many more knots would fit */
    uint32_t waiting;    /* pulses still to be taken */
    uint32_t held;       /* the line is not idle */
    uint32_t lost;       /* edges and pulses for which there was no room */
    uint32_t starved;    /* steps without a knot to play, or that came too late */
    uint32_t clipped;    /* steps */
} kf_phantom_status_t;

typedef struct {
    kf_link_t link;
    kf_programme_t programme;
    kf_wave_t wave;
    kf_phantom_status_t status;

    kf_knot_t knot[KF_PHANTOM_KNOTS];
    uint32_t made;      /* the number of the next knot to be stored */
    kf_place_t place;   /* of the newest step, */
    uint32_t step_time; /* and when it begins */

    struct {
        uint32_t time, level;
    } edge[KF_PHANTOM_EDGES];
    uint32_t edges_added, edges_taken;

    kf_caught_t open, pulse[KF_PHANTOM_PULSES];
    uint32_t open_time, pulses_taken;
} kf_phantom_t;

/* Main loop. `modelled` tells the host that this is no real board. */
void kf_phantom_start(kf_phantom_t *phantom, kf_read_t read, kf_write_t write, int modelled);
void kf_phantom_poll(kf_phantom_t *phantom);

/* Handler: the DAC code for the step that begins at `time`. */
uint32_t kf_phantom_step(kf_phantom_t *phantom, uint32_t time);
/* Handler: the trigger line took `level` at `time`, as a capture register gives it. */
void kf_phantom_edge(kf_phantom_t *phantom, uint32_t time, int level);

/* The board supplies these: hold the handlers off, and let them run again. */
void kf_phantom_lock(void);
void kf_phantom_unlock(void);

#endif
