/* The kfgen core: samples in; phase, amplitude and pulse requests out.
 *
 * Freestanding C99: no heap, floating point, libc or I/O. Results are the same, bit for bit, on
 * every target. No function is re-entrant on one kf_t: where kf_step runs in an interrupt, mask
 * that interrupt round the other calls.
 *
 * Units: a phase is a binary angle (2^32 is one turn; 0 is the positive peak), a tick is 100 ns,
 * and a count is one step of a signed 24-bit converter.
 */
#ifndef KF_H
#define KF_H

#include "kf_config.h"
#include "kf_state.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What the caller knows about a sample; the `flags` of kf_step. */
#define KF_INPUT_MISSING 0x1u  /* the sample was lost: its values are ignored */
#define KF_INPUT_LEAD_OFF 0x2u /* an electrode is off: treated as a railed input */
#define KF_INPUT_HOLD 0x4u     /* the hold input is active: the sample is good, but no pulse fires */

/* What the caller supports; the `wiring` of kf_set_wiring. */
#define KF_WIRED_OUTPUT(n) (1u << (n)) /* it drives kf_output_t.output n, and calls kf_next_event */
#define KF_WIRED_HOLD 0x10u            /* it passes the hold input on as KF_INPUT_HOLD */
#define KF_WIRED_TIMEOUT 0x20u         /* it knows KF_EVENT_TIMEOUT */
#define KF_WIRED_ALL 0x3Fu

/* Why no pulse may fire. kf_output_t.gates has bit (1 << reason) set for each one that holds. */
typedef enum {
    KF_GATE_DISARMED,
    KF_GATE_BUDGET,    /* too few pulses are left for a whole trial, or the last block is over */
    KF_GATE_INTERVAL,  /* the interval, its jitter or a rest is not over, or a trial is running */
    KF_GATE_BLANKING,  /* coasting through a stimulus artefact */
    KF_GATE_MISSING,
    KF_GATE_RAILED,
    KF_GATE_FLAT,
    KF_GATE_SATURATED, /* the signal left the range of the fixed-point filter */
    KF_GATE_SETTLING,
    KF_GATE_BLINK,
    KF_GATE_RANGE,
    KF_GATE_STABILITY,
    KF_GATE_AMPLITUDE,
    KF_GATE_TOLERANCE, /* the phase jumped past the target, or is running backwards */
    KF_GATE_INNOVATION, /* the signal departed from the prediction as only an artefact does */
    KF_GATE_RHYTHM,     /* the rhythm has sunk into the background */
    KF_GATE_ERROR,      /* the expected phase error is over the limit */
    KF_GATE_WINDOW,     /* the amplitude is outside this condition's window */
    KF_GATE_SECOND,     /* the second rhythm is not in this condition's state */
    KF_GATE_MUSCLE,
    KF_GATE_HOLD,
    KF_GATE_COUNT
} kf_gate_t;

/* A fault disarms, and arming is refused until it is cleared. The core raises the first three;
 * the others are for the code round it, through kf_fault. */
typedef enum {
    KF_FAULT_NONE,
    KF_FAULT_CONFIG,      /* the tables are invalid, or ask for more than the hard limits */
    KF_FAULT_SELF_TEST,   /* this build computes other bits than the PC did */
    KF_FAULT_GUARD,       /* the trigger asked for a pulse that the guard forbids */
    KF_FAULT_CONVERTER,   /* wrong ID, read-back or frame */
    KF_FAULT_STALL,       /* samples stopped */
    KF_FAULT_RATE,        /* the measured sample rate is not the tables' */
    KF_FAULT_OVERRUN,     /* a sample or an edge was not handled in time */
    KF_FAULT_HOST_SILENT, /* the host that armed the device stopped talking */
    KF_FAULT_WATCHDOG,    /* the watchdog reset the device */
    KF_FAULT_OUTPUT,      /* the output did not do as it was told */
    KF_FAULT_COUNT
} kf_fault_t;

typedef enum {
    KF_EVENT_NONE,
    KF_EVENT_PULSE, /* raise the output after `delay`, for `width` */
    KF_EVENT_SHAM,  /* log a marker after `delay`; leave the output idle */
    KF_EVENT_TIMEOUT /* the trial's state did not come; log it, and raise nothing */
} kf_event_t;

/* The result of one sample. The fields after `event` hold only where there is an event. */
typedef struct {
    uint32_t phase;     /* the estimate for this sample's time plus the lead */
    int32_t amplitude;  /* in output units; tracker.json has the µV of one unit */
    int32_t signal;     /* the prefiltered signal, in state units */
    uint32_t gates;
    int32_t tacs;       /* Q15 in [-32767, 32767]; 0 in pulse mode */
    int32_t event;      /* a kf_event_t */
    int32_t delay;      /* ticks from this sample to the edge; less than one period */
    int32_t width;      /* ticks */
    int32_t condition;  /* index into the schedule */
    int32_t position;   /* within the trial, from 0 */
    uint32_t target;    /* the phase that the trial aimed at */
    int32_t at;         /* ticks from the moment of that phase to this edge, by the pattern */
    int32_t output;     /* from 0 */
    int32_t marker;     /* the trial's code for recorders; 0 for none */
} kf_output_t;

typedef struct {
    const kf_config_t *config; /* null while there are no valid tables */
    uint32_t samples;          /* since kf_init; wraps */
    uint32_t blocked[KF_GATE_COUNT]; /* crossings refused, under the first reason; each wraps */
    kf_guard_t guard;          /* `armed`, `fault`, `pulses` and `left` may be read */
    kf_trigger_t trigger;      /* `threshold` and `target` may be read; all else is private */
    kf_gates_t gates;
    kf_tacs_t tacs;
    kf_filter_t filter;
    kf_input_t input;
#ifdef KF_BRAIN_STATE
    kf_brain_state_t state;
#endif
} kf_t;

/* The generated tables, in kf_tables.c. */
extern const kf_config_t kf_tables;

/* Check the tables, run their test vectors and start disarmed. `config` must outlive `kf`.
 * After a fault here (a null `config` is one), kf_step is still safe to call and never fires. */
kf_fault_t kf_init(kf_t *kf, const kf_config_t *config);

/* Disarm and change tables. All or nothing: a fault is returned, not latched, and the old tables
 * run on. The sample count, the measured period and the guard's pulse count carry over; the
 * filter, the budget and the minimum interval start afresh. Takes as long as 256 steps, and a
 * kf_t of stack. */
kf_fault_t kf_load(kf_t *kf, const kf_config_t *config);

/* Take one sample: `counts` has config->channels values. Call once for every sample period,
 * with KF_INPUT_MISSING for those that were lost. */
void kf_step(kf_t *kf, const int32_t *counts, uint32_t flags, kf_output_t *out);

/* Pulses on different outputs can fall within one period. After each event, call this for the next
 * of the same sample, until `out->event` is KF_EVENT_NONE. It changes only the event's fields. */
void kf_next_event(kf_t *kf, kf_output_t *out);

/* Disarm, and say what the caller supports, as KF_WIRED bits. After kf_init that is the first
 * output alone, so a program that knows no more is never asked for more: tables that need another
 * output or the hold input do not arm, and trials time out without an event. */
void kf_set_wiring(kf_t *kf, uint32_t wiring);

/* Returns 1 if armed, and 0 under a fault or where the tables need more than is wired. Arming does
 * not refill the budget. */
int kf_arm(kf_t *kf);

/* Stop at once, even within a burst. The caller cancels any edge that it has scheduled. */
void kf_disarm(kf_t *kf);

/* Disarm and latch `fault`, unless one is latched already. */
void kf_fault(kf_t *kf, kf_fault_t fault);

/* Clear the fault, unless there are no valid tables. Stays disarmed. */
void kf_clear_fault(kf_t *kf);

/* Give the measured sample period in ticks, rounded down, so that intervals and edges are in
 * true time. One that is more than 5% from the tables' raises KF_FAULT_RATE. */
void kf_set_period(kf_t *kf, int32_t period);

/* To resume a session on fresh tables, call this for each trial in its log, in order. It disarms,
 * passes over one trial as it ended then, and lowers the budget to `left` if that is less. */
void kf_skip_trial(kf_t *kf, int timed_out, int32_t left);

/* Aim every condition of the schedule that is not random, and the tACS output, at `phase`,
 * until the next load. Sham conditions stay sham. */
void kf_set_target(kf_t *kf, uint32_t phase);

/* Replace the amplitude gate by a fixed threshold in output units, until the next load. */
void kf_set_threshold(kf_t *kf, int32_t threshold);

/* Run the test vectors and return the value that config->check must have. Overwrites `scratch`.
 * Returns 0 for invalid tables. */
uint32_t kf_check_value(kf_t *scratch, const kf_config_t *config);

/* Lower-case names for logs, such as "self_test" and "blink". */
const char *kf_fault_name(kf_fault_t fault);
const char *kf_gate_name(kf_gate_t gate);

#ifdef __cplusplus
}
#endif
#endif
