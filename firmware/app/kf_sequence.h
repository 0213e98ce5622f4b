/* Follow a stream's sample counter: which packets to take, how many samples were lost before each,
 * and the amplifier's clock. Freestanding. Times are in ticks; times, indices and counts wrap. */
#ifndef KF_SEQUENCE_H
#define KF_SEQUENCE_H

#include "kf_clock.h"

/* Silence for longer than this is a stall. */
#define KF_SILENCE_TICKS 20000000u

typedef struct {
    uint32_t lost;      /* samples that never came in their turn */
    uint32_t repeated;  /* packets dropped, because their samples had been taken */
    uint32_t reordered; /* packets dropped, because later ones had overtaken them */
    uint32_t stray;     /* packets dropped, because their index was far off, or in the future */
    uint32_t restarts;  /* times that the counter began again, or jumped */
    uint32_t stalls;    /* times that the stream fell silent */
    uint32_t slips;     /* times that the packets stayed late, and the clock was recovered anew */
} kf_sequence_counts_t;

typedef struct {
    kf_sequence_counts_t counts;
    kf_clock_t clock;
    int32_t slip; /* how late the packets had become, if the last one taken made a slip; or 0 */
    int running;  /* a packet has been taken */
    int silent;   /* there has been none since a stall */
    int ordered;  /* set by a caller that puts packets in order itself: every gap is then real */

    /* The rest is private. */
    uint32_t next, arrived;     /* the index that is due, and when the last packet was taken */
    uint32_t gap_first, gap;    /* the last gap */
    uint32_t rival_next, rival_since, rival_packets; /* dropped packets that follow one another */
    kf_sequence_counts_t before_rival;
} kf_sequence_t;

/* `period` and `tolerance` are those of kf_clock_start. */
void kf_sequence_start(kf_sequence_t *sequence, int32_t period, int32_t tolerance);

/* A packet of `count` samples (1 or more) from index `first` arrived at `time`. Returns -1 if it
 * must be dropped, or else how many samples are missing before it. After a restart that is the
 * time that has passed, and at least 1; if there was a stall too, it is 1. */
int32_t kf_sequence_arrive(kf_sequence_t *sequence, uint32_t first, uint32_t count, uint32_t time);

/* Returns 1 once for each stall. Call it before each packet, and at least once a minute. */
int kf_sequence_stalled(kf_sequence_t *sequence, uint32_t now);

#endif
