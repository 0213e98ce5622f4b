/* The guard's promises, as contracts for Frama-C on the guard's own source.
 *
 * `sound` ties the guard's memory to an account of what really happened, which the guard cannot
 * see. Loading tables makes it true, and every function keeps it, whatever its arguments. So the
 * promises of kf_guard_admit hold after any sequence of calls. */
#include "kf_guard.h"
#include "kf_math.h"

/*@ axiomatic Account {
        logic integer watched;     // any one output
        logic integer idle;        // ticks from the last event or load to the current sample
        logic integer apart;       // ticks from the last pulse on `watched` to that event
        logic integer in_trial;    // pulses
        logic integer since_load;
        logic integer since_reset;
        logic kf_config_t tables;  // the last that were loaded
    }

    predicate possible_build =
        0 <= longer_interval <= 1199000000 && 0 <= longer_gap <= 9950000
        && 0 <= less_width < 100000 && 0 <= less_burst < 10 && 0 <= fewer_pulses < 100000;

    // Periods are of 50 samples a second or more; the slowest tracker takes 100.
    predicate counted(kf_guard_t g, integer idle, integer apart, integer since_reset) =
        possible_build && 0 <= watched < KF_MAX_OUTPUTS && 0 < g.period <= 200000
        && g.pulses == since_reset && 0 <= since_reset <= KF_HARD_PULSES
        && -200000 <= g.since <= idle && 0 <= apart;

    predicate sound(kf_guard_t g, kf_config_t t, integer idle, integer apart, integer in_trial,
                    integer since_load, integer since_reset) =
        counted(g, idle, apart, since_reset)
        && g.width <= \min(\max(t.width, 0), KF_HARD_WIDTH)
        && g.gap >= \max(t.gap, KF_HARD_GAP)
        && g.min_interval >= \max(t.min_interval, KF_HARD_INTERVAL)
        && 0 <= g.burst <= g.longest <= KF_HARD_BURST
        && 0 <= g.owed <= g.left <= KF_HARD_PULSES - since_reset
        && 0 <= since_load && g.left <= \max(t.budget, 0) - since_load
        && 0 <= in_trial <= KF_HARD_BURST - g.owed
        && (g.owed > 0 ==> g.armed != 0)
        && (g.owed > 0 ==> apart >= g.min_interval || 0 <= g.rested[watched] <= apart);

    predicate holds(kf_guard_t g) =
        sound(g, tables, idle, apart, in_trial, since_load, since_reset);

    // What kf.c writes itself: the zeros of power-on, and then these four fields.
    check lemma power_on: \forall kf_guard_t g;
        possible_build && 0 <= watched < KF_MAX_OUTPUTS
        && g.period == KF_PERIOD && g.pulses == 0 && g.since == 0 ==> counted(g, 0, 0, 0);
    check lemma control: \forall kf_guard_t g, int32_t armed, fault, period, uint32_t wiring;
        holds(g) && (armed != 0 || g.owed == 0) && 0 < period <= 200000
        ==> holds({{{{g \with .armed = armed} \with .fault = fault} \with .period = period}
                  \with .wiring = wiring});
*/

/*@ assigns \nothing;
    ensures \result == (value < low ? low : value > high ? high : value); */
static inline int32_t kf_clamp(int32_t value, int32_t low, int32_t high);

/*@ assigns \nothing;
    ensures \result == \max(INT32_MIN, \min(INT32_MAX, a + b)); */
static inline int32_t kf_add(int32_t a, int32_t b);

/*@ requires \valid(guard) && \valid_read(config) && counted(*guard, idle, apart, since_reset);
    ensures guard->armed == 0;
    ensures loaded:
        sound(*guard, *config, \min(idle, 0), apart + \max(idle, 0), 0, 0, since_reset); */
void kf_guard_configure(kf_guard_t *guard, const kf_config_t *config);

/*@ requires \valid(guard) && holds(*guard);
    ensures holds(*guard) && guard->armed == \old(guard->armed); */
void kf_guard_limit(kf_guard_t *guard, int32_t left);

/*@ requires \valid(guard) && holds(*guard);
    ensures holds(*guard) && guard->armed == \old(guard->armed); */
void kf_guard_plan(kf_guard_t *guard, int32_t pulses);

/*@ requires \valid(guard) && holds(*guard);
    ensures guard->armed == \old(guard->armed);
    ensures sound(*guard, tables, idle + \old(guard->period), apart, in_trial, since_load,
                  since_reset); */
uint32_t kf_guard_advance(kf_guard_t *guard);

/*@ requires \valid(guard);
    assigns guard->armed, guard->owed, guard->fault;
    ensures guard->armed == 0 && guard->owed == 0; */
void kf_guard_stop(kf_guard_t *guard, kf_fault_t fault);

/*@ requires \valid(guard);
    assigns guard->armed, guard->owed, guard->fault;
    ensures guard->armed == 0 && guard->owed == 0 && \result != 0; */
static uint32_t breach(kf_guard_t *guard);

/*@ requires \valid_read(guard) && 0 <= delay && 0 <= guard->min_interval;
    assigns \nothing;
    ensures \result == 0 ==> guard->armed != 0 && guard->left >= guard->burst && guard->owed == 0
                             && guard->since + delay >= guard->min_interval; */
static inline uint32_t forbidding(const kf_guard_t *guard, int32_t delay);

#define PULSE (\result == 0 && request->event == KF_EVENT_PULSE)
#define FIRST (request->position == 0)
#define ELAPSED (idle + request->delay)
#define BEFORE (FIRST ? 0 : in_trial)

/*@ requires \valid(guard) && \valid_read(request) && holds(*guard);
    ensures never_disarmed: \result == 0 ==> \old(guard->armed) != 0;
    ensures never_too_long: PULSE ==> request->width <= \min(\max(tables.width, 0), KF_HARD_WIDTH);
    ensures never_over_budget:
        PULSE ==> since_load < tables.budget && since_reset < KF_HARD_PULSES
                  && BEFORE < KF_HARD_BURST;
    ensures never_an_early_trial:
        \result == 0 && FIRST ==> ELAPSED >= \max(tables.min_interval, KF_HARD_INTERVAL);
    ensures never_an_early_pulse:
        PULSE && request->output == watched
        ==> apart + ELAPSED >= \min(\max(tables.gap, KF_HARD_GAP),
                                    \max(tables.min_interval, KF_HARD_INTERVAL));

    ensures after_a_refusal: \result != 0 ==> holds(*guard);
    ensures after_a_sham:
        \result == 0 && !PULSE
        ==> sound(*guard, tables, -request->delay, apart + ELAPSED, 0, since_load, since_reset);
    ensures after_a_pulse:
        PULSE ==> sound(*guard, tables, -request->delay,
                        request->output == watched ? 0 : apart + ELAPSED, BEFORE + 1,
                        since_load + 1, since_reset + 1); */
uint32_t kf_guard_admit(kf_guard_t *guard, const kf_output_t *request);

#include "kf_guard.c"
