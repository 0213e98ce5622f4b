/* The trigger pin. The core's guard counts samples; this enforces the same intervals in true time,
 * has the timer make both edges, and reads the pad back. In a handler, or under the lock. */
#ifndef KF_PULSER_H
#define KF_PULSER_H

#include "kf_telemetry.h"

#define KF_PULSES_AHEAD 16u /* a power of two */

typedef struct {
    uint32_t number, sample, sample_time; /* of the request */
    uint32_t rise;
    int32_t width, position;
} kf_pulse_t;

typedef struct {
    kf_telemetry_t *telemetry;
    kf_queue_t queue; /* the timer holds an edge of the first */
    kf_pulse_t pulse[KF_PULSES_AHEAD];
    int active;            /* the first has risen */
    uint32_t last_rise;    /* of the newest pulse that was queued */
    int rested;            /* last_rise is longer ago than any interval, or there is none */
    int32_t next_position; /* that may follow it; 0 once a burst has lost a pulse */
    uint32_t late;         /* pulses withheld because their time had passed; wraps */
} kf_pulser_t;

void kf_pulser_start(kf_pulser_t *pulser, kf_telemetry_t *telemetry);

/* Each of the next four returns the fault that the caller must raise, if any. */

/* Queue the pulse that `request` logged, or log that it was withheld. */
kf_fault_t kf_pulser_request(kf_pulser_t *pulser, const kf_log_entry_t *request,
                             const kf_guard_t *limits);
/* The timer has made an edge. */
kf_fault_t kf_pulser_edge(kf_pulser_t *pulser);
/* The port was too late for the rise that it was given, and did not make it. */
kf_fault_t kf_pulser_missed(kf_pulser_t *pulser);
/* Look for an edge that never came, or a pad that is not idle. Call at least once a minute. */
kf_fault_t kf_pulser_check(kf_pulser_t *pulser);

/* Idle the pin at once, and cancel every pulse. */
void kf_pulser_stop(kf_pulser_t *pulser);

#endif
