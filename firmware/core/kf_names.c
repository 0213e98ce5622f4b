/* The names of faults and gates, apart so that a build with no log can leave them out. */
#include "kf.h"

const char *kf_fault_name(kf_fault_t fault)
{
    static const char *const names[KF_FAULT_COUNT] = {
        "none", "config",  "self_test",   "guard",    "converter", "stall",
        "rate", "overrun", "host_silent", "watchdog", "output",
    };
    return (unsigned)fault < KF_FAULT_COUNT ? names[fault] : "unknown";
}

const char *kf_gate_name(kf_gate_t gate)
{
    static const char *const names[KF_GATE_COUNT] = {
        "disarmed",  "budget",   "interval", "blanking", "missing",   "railed",    "flat",
        "saturated", "settling", "blink",    "range",    "stability", "amplitude", "tolerance",
        "innovation", "rhythm",  "error",    "window",   "second",    "muscle",    "hold",
    };
    return (unsigned)gate < KF_GATE_COUNT ? names[gate] : "unknown";
}
