/* The PC's loop, its samples and its link. */
#include "kf_pc.h"

#include <math.h>

#include "kf_stream.h"

#define LOOK_TICKS (KF_TICKS_PER_MS / 2) /* between two looks at the ring */
#define FULL_SCALE 8388608.0
/* A rate that wanders is followed over 1.5 s, and its changes are not taken for a backlog. */
#define WANDERING_POINTS 6
#define WANDERING_TICKS (100 * KF_TICKS_PER_MS)

__thread kf_pc_t *kf_pc;

static size_t pipe_write(kf_pipe_t *pipe, const uint8_t *bytes, size_t count)
{
    const uint32_t room = KF_PC_PIPE_BYTES - (pipe->added - KF_LOAD(pipe->taken));
    uint32_t i;

    for (i = 0; i < count && i < room; i++)
        pipe->byte[(pipe->added + i) % KF_PC_PIPE_BYTES] = bytes[i];
    KF_STORE(pipe->added, pipe->added + i);
    return i;
}

static size_t pipe_read(kf_pipe_t *pipe, uint8_t *bytes, size_t room)
{
    const uint32_t count = KF_LOAD(pipe->added) - pipe->taken;
    uint32_t i;

    for (i = 0; i < count && i < room; i++)
        bytes[i] = pipe->byte[(pipe->taken + i) % KF_PC_PIPE_BYTES];
    KF_STORE(pipe->taken, pipe->taken + i);
    return i;
}

size_t kf_port_read(uint8_t *bytes, size_t room)
{
    return pipe_read(&kf_pc->to_app, bytes, room);
}

size_t kf_port_write(const uint8_t *bytes, size_t count)
{
    return pipe_write(&kf_pc->to_host, bytes, count);
}

uint32_t kf_port_now(void)
{
    return kf_pc->now;
}

/* A PC has none of these. The host's heartbeat stands in for a watchdog. */
void kf_port_wait(int32_t ticks) { (void)ticks; }
void kf_port_lock(void) {}
void kf_port_unlock(void) {}
void kf_port_analog(int32_t value) { (void)value; }
void kf_port_led(int lit) { (void)lit; }
void kf_port_feed_watchdog(void) {}
int kf_port_reset_by_watchdog(void) { return 0; }
int kf_port_switch_closed(void) { return 0; }

static void convert(const kf_pc_shared_t *shared, const float *value, kf_reading_t *reading)
{
    int32_t i;

    reading->missing = 0;
    for (i = 0; i < kf_tables.channels; i++) {
        const double count = (double)value[shared->column[i]] * shared->gain[i] - shared->offset[i];

        if (!isfinite(count))
            reading->missing = 1;
        else if (count <= -FULL_SCALE || count >= FULL_SCALE - 1)
            reading->count[i] = (int32_t)(count < 0 ? -FULL_SCALE : FULL_SCALE - 1);
        else
            reading->count[i] = (int32_t)(count + (count < 0 ? -0.5 : 0.5));
    }
}

/* Returns 0 if no packet has arrived. */
static int take_packet(kf_pc_shared_t *shared, kf_app_t *app)
{
    const kf_ring_t *ring = shared->ring;
    const int64_t written = KF_LOAD(ring->written);
    kf_reading_t reading = {0, 0, {0}};
    kf_row_t row;
    int taken;

    if (written - shared->position > ring->capacity / 2)
        shared->position = written; /* so old that it may be overwritten while it is read */
    if (shared->position == written)
        return 0;
    row = *kf_ring_row(ring, shared->position);
    if (row.arrival > kf_os_now())
        return 0;
    kf_pc_catch_up();
    if (row.restarted)
        kf_clock_restart(&app->stream.sequence.clock);
    taken = kf_app_stream_packet(app, (uint32_t)row.index, row.left, (uint32_t)row.arrival) >= 0;
    for (; row.left; row.left--, shared->position++) {
        convert(shared, kf_ring_values(ring, shared->position), &reading);
        app->stream.stale = shared->newest && row.left > shared->newest;
        if (taken)
            kf_app_stream_sample(app, &reading);
        kf_pc_catch_up();
    }
    return 1;
}

KF_EXPORT size_t kf_pc_size(void)
{
    return sizeof(kf_pc_t);
}

KF_EXPORT size_t kf_pc_send(kf_pc_t *pc, const uint8_t *bytes, size_t count)
{
    return pipe_write(&pc->to_app, bytes, count);
}

KF_EXPORT size_t kf_pc_receive(kf_pc_t *pc, uint8_t *bytes, size_t room)
{
    return pipe_read(&pc->to_host, bytes, room);
}

/* Run the application until `stop` is set. `pc` starts as zeros, apart from `shared`. */
KF_EXPORT void kf_pc_run(kf_pc_t *pc)
{
    kf_pc = pc;
    pc->shared.raised = (uint32_t)kf_os_raise_priority(1);
    pc->now = (uint32_t)kf_os_now();
    kf_app_start(&pc->app);
    if (pc->shared.wanders) {
        pc->app.stream.sequence.clock.memory = WANDERING_POINTS;
        pc->app.stream.sequence.clock.tolerance = WANDERING_TICKS;
    }
    while (!KF_LOAD(pc->shared.stop)) {
        const int busy = take_packet(&pc->shared, &pc->app);
        int32_t rest;

        kf_pc_catch_up();
        kf_app_poll(&pc->app);
        /* Close to an edge the thread spins, since a sleep is not exact. */
        rest = kf_pc_next_due(LOOK_TICKS + KF_OS_OVERSLEEP) - KF_OS_OVERSLEEP;
        if (!busy && rest > 0)
            kf_os_sleep(rest);
    }
    kf_port_idle();
}
