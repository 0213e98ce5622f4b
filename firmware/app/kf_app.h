/* The instrument, for any board: converter in, trigger out, and the link to a PC.
 * All of its state is in one kf_app_t, and all of its time comes from kf_port.h. */
#ifndef KF_APP_H
#define KF_APP_H

#include "kf_pulser.h"
#include "kf_pacing.h"
#include "kf_sequence.h"
#include "kf_telemetry.h"

/* The state of kf_stream.c. */
typedef struct {
    kf_sequence_t sequence;
    uint32_t index;        /* of the open packet's next sample */
    int32_t lost;          /* samples to bridge before it */
    int stale;             /* a port sets this while that sample is too old to start a trial */
    uint32_t interpolated; /* lost samples; wraps */
    uint32_t malformed;    /* packets that could not be read; wraps */
    kf_reading_t last;
} kf_stream_t;

typedef struct {
    kf_t kf;
    kf_pacing_t pacing;
    kf_stream_t stream;
    kf_pulser_t pulser;
    kf_telemetry_t telemetry;
    kf_link_t link;

    kf_config_t loaded[2]; /* the tables in use are never the ones being checked */
    uint32_t input[KF_INPUTS]; /* the input that each of the tables' channels is on */
    kf_notes_t notes;
    uint32_t legend[1 + KF_LEGEND_WORDS]; /* its length, then its words */
    uint32_t trials, timeouts;            /* since the load; time-outs are among the trials */
    uint32_t pattern_time;                /* of the last sample, as the core has counted it */
    int loading; /* the main loop is using `kf`, so samples are let go */

    uint32_t armed;   /* by whom */
    kf_fault_t fault; /* apart from the core's, which is taken while there are no tables */
    kf_problem_t problem;
    kf_signal_t signal;
    uint32_t internal_clock; /* a port sets this to 1 after kf_app_start if its crystal failed */
    uint32_t bad_frames; /* in a row */
    uint32_t gates, lead_off;
    int32_t worst_latency;

    uint32_t trigger_time;
    uint32_t heard; /* when the host last showed that it both talks and listens */
    uint32_t greeted;
    int switch_closed;
    uint32_t switch_steady; /* when the pin last agreed with switch_closed */
} kf_app_t;

/* Main loop. Start once, with the output idle and the handlers enabled; then poll for ever. */
void kf_app_start(kf_app_t *app);
void kf_app_poll(kf_app_t *app);

/* Handlers. `time` is when it happened, from a capture or a compare, not when it was noticed. */
void kf_app_sample(kf_app_t *app, uint32_t time);
void kf_app_alarm(kf_app_t *app);
void kf_app_trigger(kf_app_t *app, uint32_t time);
/* For a port that times edges in software: it woke too late for this output's rise, and did not
 * make it. Call it before the alarm. The pulse is withheld, and so is the rest of its trial; the
 * port must miss those that it has been given as well. */
void kf_app_pulse_missed(kf_app_t *app, int output);

#endif
