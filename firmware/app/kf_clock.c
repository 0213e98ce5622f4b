#include "kf_clock.h"

#define INTERVAL_TICKS 2500000u
#define LATE_LIMIT_TICKS 50000000u
#define EARLY_LIMIT_TICKS 200000
#define POINTS_TO_LOCK 4
#define POINTS_TO_REFUSE 16 /* the rate is only wrong once no jitter or backlog can explain it */
#define ONE ((int64_t)1 << KF_CLOCK_SHIFT)

static int64_t difference(uint32_t from, uint32_t to)
{
    return (int32_t)(to - from);
}

/* The whole and the fractional ticks are kept apart, so that no index overflows the product. */
static int64_t duration(const kf_clock_t *clock, int64_t samples)
{
    return samples * (clock->period / ONE) + samples * (clock->period % ONE) / ONE;
}

static int64_t lateness(const kf_clock_t *clock, kf_arrival_t base, kf_arrival_t arrival)
{
    return difference(base.time, arrival.time)
           - duration(clock, difference(base.index, arrival.index));
}

void kf_clock_start(kf_clock_t *clock, int32_t period, int32_t tolerance)
{
    clock->nominal = period;
    clock->tolerance = tolerance;
    clock->memory = KF_CLOCK_POINTS;
    kf_clock_restart(clock);
}

void kf_clock_restart(kf_clock_t *clock)
{
    clock->locked = clock->wrong_rate = clock->running = 0;
    clock->points = 0;
    clock->period = clock->nominal * ONE;
}

uint32_t kf_clock_time(const kf_clock_t *clock, uint32_t index)
{
    return clock->anchor.time + (uint32_t)duration(clock, difference(clock->anchor.index, index));
}

int64_t kf_clock_lateness(const kf_clock_t *clock, uint32_t index, uint32_t time)
{
    const kf_arrival_t arrival = {index, time};
    return lateness(clock, clock->anchor, arrival);
}

/* Whether `middle` lies under the line from `left` to `right`. */
static int under(kf_arrival_t left, kf_arrival_t middle, kf_arrival_t right)
{
    return difference(left.time, middle.time) * difference(left.index, right.index)
           < difference(left.time, right.time) * difference(left.index, middle.index);
}

/* The closest line under the points is the edge of their lower convex hull that spans the middle. */
static void fit(kf_clock_t *clock)
{
    const kf_arrival_t *point = clock->point;
    const int64_t nominal = clock->nominal * ONE;
    const int64_t middle = difference(point[0].time, point[clock->points - 1].time) / 2;
    kf_arrival_t hull[KF_CLOCK_POINTS];
    int32_t size = 2, i;
    int64_t samples, period;

    hull[0] = point[0];
    hull[1] = point[1];
    for (i = 2; i < clock->points; i++) {
        while (size >= 2 && !under(hull[size - 2], hull[size - 1], point[i]))
            size--;
        hull[size++] = point[i];
    }
    for (i = 1; i < size - 1 && difference(point[0].time, hull[i].time) <= middle; i++)
        continue;
    samples = difference(hull[i - 1].index, hull[i].index);
    period = samples > 0 ? difference(hull[i - 1].time, hull[i].time) * ONE / samples : 0;
    clock->locked = period >= nominal - nominal / 20 && period <= nominal + nominal / 20;
    clock->wrong_rate = !clock->locked && clock->points >= POINTS_TO_REFUSE;
    if (clock->locked) {
        clock->period = period;
        clock->anchor = hull[i];
    }
}

static void accept(kf_clock_t *clock, kf_arrival_t arrival)
{
    int32_t i;

    if (clock->points == clock->memory) {
        clock->points--;
        for (i = 0; i < clock->points; i++)
            clock->point[i] = clock->point[i + 1];
    }
    clock->point[clock->points++] = clock->anchor = arrival;
    clock->last_accepted = arrival.time;
    if (clock->points >= POINTS_TO_LOCK)
        fit(clock);
}

/* Returns as kf_clock_arrive does. */
static int32_t close_interval(kf_clock_t *clock)
{
    const int64_t late = lateness(clock, clock->anchor, clock->earliest);

    if (!clock->locked || late <= clock->tolerance) {
        accept(clock, clock->earliest);
    } else if (clock->earliest.time - clock->last_accepted > LATE_LIMIT_TICKS) {
        kf_clock_restart(clock);
        return late < INT32_MAX ? (int32_t)late : INT32_MAX;
    }
    return 0;
}

int32_t kf_clock_arrive(kf_clock_t *clock, uint32_t index, uint32_t time)
{
    const kf_arrival_t arrival = {index, time};
    int32_t slip = 0;

    /* No amplifier runs ahead of its clock. These samples were held back, or are not live. */
    if (clock->locked
        && lateness(clock, clock->point[clock->points - 1], arrival)
               < -(int64_t)clock->tolerance - EARLY_LIMIT_TICKS)
        kf_clock_restart(clock);
    if (!clock->running || time - clock->opened >= INTERVAL_TICKS) {
        slip = clock->running ? close_interval(clock) : 0;
        clock->opened = time;
        clock->earliest = arrival;
    } else if (lateness(clock, clock->earliest, arrival) < 0) {
        clock->earliest = arrival;
    }
    if (!clock->running || lateness(clock, clock->anchor, arrival) < 0)
        clock->anchor = arrival;
    clock->running = 1;
    return slip;
}
