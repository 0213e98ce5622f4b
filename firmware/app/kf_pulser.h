/* The trigger outputs and the marker. The core's guard counts samples; this enforces the same
 * intervals in true time, hands each pulse to its output's timer, and reads the pads back.
 * In a handler, or under the lock. */
#ifndef KF_PULSER_H
#define KF_PULSER_H

#include "kf_telemetry.h"

#define KF_PULSES_AHEAD 16u /* a power of two */

typedef enum { KF_PULSE_QUEUED, KF_PULSE_SET, KF_PULSE_RISEN, KF_PULSE_OVER } kf_pulse_stage_t;

typedef struct {
    uint32_t number, sample, sample_time; /* of the request */
    uint32_t rise;
    int32_t width, position;
    int output;      /* -1 for a sham, which has only its marker */
    uint32_t marker; /* to send when it rises, or 0 */
    uint32_t trial_marker; /* for a port that sends it with every pulse of the trial */
    kf_pulse_stage_t stage;
} kf_pulse_t;

typedef struct {
    kf_telemetry_t *telemetry;
    kf_queue_t queue; /* in order of time */
    kf_pulse_t pulse[KF_PULSES_AHEAD];
    int alarm_set, marker_set;
    uint32_t alarm, marker_end;
    uint32_t last_rise; /* of the newest pulse that was queued */
    int rested;         /* last_rise is longer ago than any interval, or there is none */
    uint32_t late;      /* pulses withheld because their time had passed; wraps */

    /* The newest trial */
    int32_t next_position; /* 0 once it has lost a pulse */
    int32_t put_off;       /* ticks */
    uint32_t used;         /* a bit for each output that it has had a pulse on, */
    uint32_t rise[KF_MAX_OUTPUTS]; /* and when */
} kf_pulser_t;

void kf_pulser_start(kf_pulser_t *pulser, kf_telemetry_t *telemetry);

/* Each of the next four returns the fault that the caller must raise, if any. */

/* Queue the pulse or sham that `request` logged for `event`, or log that it was withheld. */
kf_fault_t kf_pulser_request(kf_pulser_t *pulser, const kf_log_entry_t *request,
                             const kf_output_t *event, const kf_guard_t *limits);
/* The port's alarm has come. */
kf_fault_t kf_pulser_alarm(kf_pulser_t *pulser);
/* The port was too late for the pulse that it was given on `output`, and did not make it. */
kf_fault_t kf_pulser_missed(kf_pulser_t *pulser, int output);
/* Look for an alarm that never came, or a pad that is not idle. Call at least once a minute. */
kf_fault_t kf_pulser_check(kf_pulser_t *pulser);

/* Whether a pulse or a marker is still to come or to end. */
int kf_pulser_busy(const kf_pulser_t *pulser);

/* Idle every output and the marker at once, and cancel every pulse. */
void kf_pulser_stop(kf_pulser_t *pulser);

#endif
