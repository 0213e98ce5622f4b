/* A PC as a board: samples come from a receiver's ring, and edges go to a trigger box or to LSL.
 *
 * One thread runs the whole application, so there is nothing to lock. The application sees the
 * clock stand still during each turn of the loop. A pause of the process therefore always falls
 * between two turns, where the port itself finds which edges are late. */
#ifndef KF_PC_H
#define KF_PC_H

#include "kf_app.h"
#include "kf_ring.h"

#define KF_PC_TIMINGS 4096
#define KF_PC_PIPE_BYTES 65536u

/* What Python sets and reads. streams/pc.py mirrors it. */
typedef struct {
    kf_ring_t *ring;
    int64_t position;     /* in the ring */
    const int32_t *column; /* for each of the tables' channels: its place in the stream, */
    const double *gain;    /* the counts in one of its units, */
    const double *offset;  /* and the counts to subtract */
    int64_t box;           /* the trigger box's serial port, or -1 */
    int32_t (*push)(void *outlet, const int32_t *code); /* liblsl's; null without an outlet */
    void *outlet;
    uint32_t bits[KF_MAX_OUTPUTS]; /* of the box, for each output; 0 where the marker fires it */
    uint32_t hold_wired, hold_level;
    uint32_t wanders; /* a program paces the samples, and no crystal */
    uint32_t newest;  /* only so many of a packet's last samples may start a trial; 0 for all */
    uint32_t stop;
    uint32_t failed;   /* the trigger box is gone */
    uint32_t raised;   /* the system allowed a higher priority */
    uint32_t rises;    /* so far; the newest are in `late` */
    int32_t late[KF_PC_TIMINGS]; /* ticks from when a rise was due until it had been written */
} kf_pc_shared_t;

typedef struct {
    uint32_t added, taken;
    uint8_t byte[KF_PC_PIPE_BYTES];
} kf_pipe_t;

typedef struct {
    int waiting, active;
    uint32_t rise;     /* of the pulse that is waiting, */
    int32_t width;     /* and its width */
    uint32_t fall;     /* of the one that is active: a whole width after it really rose */
    uint32_t fall_due; /* the same, had it risen on time */
} kf_pc_output_t;

typedef struct {
    kf_pc_shared_t shared;
    kf_pipe_t to_app, to_host;
    uint32_t now, alarm;
    int alarm_set;
    kf_pc_output_t output[KF_MAX_OUTPUTS];
    uint32_t marker;      /* of the trial whose pulse is active */
    uint32_t sham_marker; /* while it is being shown */
    uint32_t code;        /* as last sent */
    kf_app_t app;
} kf_pc_t;

/* The one that this thread runs. */
extern __thread kf_pc_t *kf_pc;

/* Read the clock, and make the edges and the alarm that are due. */
void kf_pc_catch_up(void);

/* Ticks until the next of those, or `longest` if that is sooner. */
int32_t kf_pc_next_due(int32_t longest);

#endif
