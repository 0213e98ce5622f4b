/* Recover an amplifier's clock from its sample counter and the arrival times of its packets.
 *
 * A packet is only ever late, so the clock is the lower envelope of arrival time against sample
 * index. The earliest arrival of each quarter second is kept for 8 s. The envelope is the line
 * that lies under all of those and closest to them (Moon, Skelly and Towsley 1999). It cannot show
 * the delay that every packet has. Freestanding. Times are in ticks; times and indices wrap. */
#ifndef KF_CLOCK_H
#define KF_CLOCK_H

#include <stdint.h>

#define KF_CLOCK_POINTS 32
#define KF_CLOCK_SHIFT 16 /* fractional bits of the period */

typedef struct {
    uint32_t index, time;
} kf_arrival_t;

typedef struct {
    int locked;     /* the times can be trusted; this takes about a second */
    int wrong_rate; /* the measured period is over 5% from the nominal one */
    int64_t period; /* as measured */

    /* The rest is private. */
    int32_t nominal, tolerance;
    int running;
    int32_t points;
    int32_t memory; /* the most points that are kept; KF_CLOCK_POINTS unless it is lowered */
    kf_arrival_t anchor;            /* a point on the envelope */
    kf_arrival_t earliest;          /* of the open interval */
    uint32_t opened, last_accepted; /* times */
    kf_arrival_t point[KF_CLOCK_POINTS];
} kf_clock_t;

/* Forget everything. An interval whose packets are all later than `tolerance` is ignored, so that
 * a congested line does not drag the clock along. */
void kf_clock_start(kf_clock_t *clock, int32_t period, int32_t tolerance);

/* Forget the arrivals. */
void kf_clock_restart(kf_clock_t *clock);

/* Sample `index`, the last of its packet, arrived at `time`. Indices must rise. Returns 0, unless
 * the packets have now been late for 5 s: then the clock restarts, and it returns by how much. */
int32_t kf_clock_arrive(kf_clock_t *clock, uint32_t index, uint32_t time);

/* When that sample would arrive at the earliest. Only after an arrival. */
uint32_t kf_clock_time(const kf_clock_t *clock, uint32_t index);

/* How much later than that it is at `time`. Holds for any index. */
int64_t kf_clock_lateness(const kf_clock_t *clock, uint32_t index, uint32_t time);

#endif
