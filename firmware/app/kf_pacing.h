/* The sample clock: when each sample came, which were lost, and the true rate. */
#ifndef KF_PACING_H
#define KF_PACING_H

#include "kf_port.h"

#define KF_RATE_WINDOW 64 /* intervals in one measurement of the rate */

/* Silence for longer than this is a stall. It also bounds how long a tACS output can stick. */
#define KF_STALL_TICKS (20 * KF_TICKS_PER_MS + 2 * KF_PERIOD)

typedef struct {
    uint32_t time;   /* of the last sample; before the first, when waiting began */
    int running;     /* there has been a sample since the converter started */
    int32_t period;  /* as measured */
    uint32_t span;   /* ticks in the last window; 0 before the first */
    int wrong_rate;  /* the last window's intervals were not near KF_PERIOD */
    uint32_t missed; /* wraps */
    uint32_t sum, regular, irregular; /* of the open window */
} kf_pacing_t;

/* Wait for a converter's first sample. */
void kf_pacing_restart(kf_pacing_t *pacing, uint32_t now);

/* Count a converter's sample. Returns how many were lost before it, or -1 if it came so early that
 * it must be a glitch. */
int32_t kf_pacing_arrive(kf_pacing_t *pacing, uint32_t time);

/* Give a replayed sample a time: a period after the last, as long as the host keeps pace. */
void kf_pacing_replay(kf_pacing_t *pacing, uint32_t now);

int kf_pacing_stalled(const kf_pacing_t *pacing, uint32_t now);

#endif
