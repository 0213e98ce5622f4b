/* The application's messages, word for word as they travel. docs/reference/serial-protocol.md explains
 * them. A later version may add words at the end of a reply, and must change nothing else. */
#ifndef KF_MESSAGES_H
#define KF_MESSAGES_H

#include "kf.h"
#include "kf_board.h"
#include "kf_link.h"
#include "kf_sequence.h"

enum {
    KF_COMMAND_HELLO = 0x01,
    KF_COMMAND_WATCH,
    KF_COMMAND_ARM,
    KF_COMMAND_DISARM,
    KF_COMMAND_CLEAR,
    KF_COMMAND_SET,
    KF_COMMAND_LOAD,
    KF_COMMAND_FEED,
    KF_COMMAND_LEGEND,
    KF_COMMAND_SKIP,
    KF_COMMAND_CONNECT = 0x10, /* one word, a kf_signal_t */
    KF_STREAM_EVENTS = 0x20,
    KF_STREAM_TRACE,
    KF_STREAM_COUNTS,
    KF_STREAM_SAMPLES /* from the host */
};

enum {
    KF_RESULT_ARMED = KF_RESULT_OWN,
    KF_RESULT_FAULT,
    KF_RESULT_NO_TABLES,
    KF_RESULT_STARTING, /* the sample rate has not been measured yet */
    KF_RESULT_TABLES,   /* invalid, or beyond what is compiled in */
    KF_RESULT_SELF_TEST,
    KF_RESULT_SOURCE,
    KF_RESULT_SPENT,
    KF_RESULT_INTERLOCK, /* the arm switch is open */
    KF_RESULT_WIRING,    /* the tables need an output or an input that the port lacks */
    KF_RESULT_PLACE      /* the schedule is not at the trial that a skip starts from */
};

#define KF_MISSING_COUNT INT32_MIN /* as a forwarded sample's first count: it holds no data */

enum { KF_DISARMED, KF_ARMED_BY_HOST, KF_ARMED_BY_SWITCH };
enum { KF_SET_TARGET = 1, KF_SET_THRESHOLD = 2 };

/* The longest legend: the conditions' names and patterns, which the device keeps for the host. */
#define KF_LEGEND_WORDS 512

/* IEEE 754 single-precision numbers that the device only keeps for the host. */
typedef struct {
    uint32_t uv_per_output, uv_per_state, lead_ms;
} kf_notes_t;

typedef struct {
    uint32_t format; /* of the oldest tables that it takes */
    uint32_t target; /* 1 Teensy 4.1, 2 STM32F4 */
    uint32_t source; /* 1 ADS1299, 2 ADC, 3 serial, 4 stream, 5 NeurOne */
    uint32_t inputs; /* counts in a row of KF_STREAM_COUNTS */
    uint32_t rate_hz, uv_per_count; /* single precision */
    uint32_t period, edge_delay; /* ticks */
    uint32_t active_low, max_channels;
    uint32_t hard_interval, hard_gap, hard_width; /* ticks */
    uint32_t hard_burst, hard_pulses;
    uint32_t modelled; /* 1 for the native build, whose board and converter are models */
    /* 64 bytes of ASCII for each input, padded with zeros. Sources 3 and 4 have one, empty. */
    uint8_t name[KF_NAMED_INPUTS][KF_NAME_BYTES];
    uint32_t newest_format;
    uint32_t gain, srb, lead_off, interlock;
    uint32_t brain_state; /* 1 in a build with KF_BRAIN_STATE */
} kf_hello_t;

typedef struct {
    uint32_t greeted;        /* 1 after a hello, so 0 shows that the device has restarted */
    uint32_t armed;          /* KF_DISARMED, or by whom */
    uint32_t fault, problem; /* a kf_fault_t, and for the converter's a kf_problem_t */
    uint32_t switch_closed;
    uint32_t samples; /* since power-up */
    uint32_t span;    /* ticks in KF_RATE_WINDOW periods, or 0 until measured */
    uint32_t check, channels, tacs; /* of the tables in use; `check` is 0 where there are none */
    kf_notes_t notes;
    uint32_t target, threshold; /* of the next trial */
    uint32_t gates, lead_off;   /* a bit for each closed kf_gate_t, and for each input */
    uint32_t pulses, left;      /* requested since power-up, and left of the budget */
    uint32_t events;            /* the number of the next log entry */
    uint32_t missed, dropped, rejected; /* lost samples, rows not sent, and bad frames */
    uint32_t worst_latency;             /* ticks from a sample to its decision */
    uint32_t blocked[KF_GATE_COUNT];    /* crossings that each gate refused */
    uint32_t internal_clock;
    uint32_t late, interpolated; /* of a streamed source, as is the rest */
    kf_sequence_counts_t packets;
    uint32_t malformed, next_index; /* packets; the stream's index of the sample numbered `samples` */
    uint32_t trials, timeouts;      /* since the load */
} kf_status_t;

typedef struct {
    uint32_t next_event;  /* the first that the host lacks */
    uint32_t trace_every; /* samples; 0 for no trace */
    uint32_t counts;      /* 1 for every sample's counts */
} kf_wanted_t;

typedef enum {
    KF_LOG_PULSE = 1, /* requested; one of the next three follows, with this number as detail */
    KF_LOG_DRIVEN,
    KF_LOG_CANCELLED,
    KF_LOG_WITHHELD,
    KF_LOG_SHAM,
    KF_LOG_TRIGGER,  /* the stimulator's trigger-out */
    KF_LOG_ARMED,    /* detail: by whom */
    KF_LOG_DISARMED, /* detail: the fault */
    KF_LOG_SET,
    KF_LOG_LOADED, /* detail: the tables' check value */
    KF_LOG_TIMEOUT
} kf_log_kind_t;

typedef struct {
    uint32_t number, kind, detail;
    uint32_t sample; /* from 0 */
    int32_t offset;  /* ticks from that sample */
    uint32_t time;   /* the same moment on the port's clock */
    int32_t width, condition, position;
    uint32_t target, phase;
    int32_t amplitude;
    int32_t latency; /* ticks from the sample to the decision */
} kf_log_entry_t;

typedef struct {
    uint32_t sample, phase;
    int32_t amplitude, signal;
    uint32_t gates;
    int32_t tacs;
} kf_trace_t;

#endif
