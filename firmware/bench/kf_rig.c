#include "kf_rig.h"

#include <string.h>

#include "kf_analog.h"
#include "kf_virtual.h"
#if KF_SOURCE == KF_SOURCE_NEURONE
#include "kf_network.h"
#endif

#define PIPE_BYTES 65536u /* a power of two */

typedef struct {
    uint32_t added, taken;
    uint8_t byte[PIPE_BYTES];
} pipe_t;

kf_rig_settings_t kf_rig_settings;
static kf_rig_settings_t *const settings = &kf_rig_settings;

static kf_phantom_t phantom;
static pipe_t to_board[2], to_host[2];
static double nominal_clock_ns;

static size_t put(pipe_t *pipe, const uint8_t *bytes, size_t count)
{
    size_t moved = 0;

    while (moved < count && pipe->added - pipe->taken < PIPE_BYTES)
        pipe->byte[pipe->added++ % PIPE_BYTES] = bytes[moved++];
    return moved;
}

static size_t get(pipe_t *pipe, uint8_t *bytes, size_t room)
{
    size_t moved = 0;

    while (moved < room && pipe->taken != pipe->added)
        bytes[moved++] = pipe->byte[pipe->taken++ % PIPE_BYTES];
    return moved;
}

static size_t tracker_read(uint8_t *bytes, size_t room)
{
    return get(&to_board[KF_LINE_TRACKER], bytes, room);
}

static size_t tracker_write(const uint8_t *bytes, size_t count)
{
    return put(&to_host[KF_LINE_TRACKER], bytes, count);
}

static size_t phantom_read(uint8_t *bytes, size_t room)
{
    return get(&to_board[KF_LINE_PHANTOM], bytes, room);
}

static size_t phantom_write(const uint8_t *bytes, size_t count)
{
    return put(&to_host[KF_LINE_PHANTOM], bytes, count);
}

/* Nothing here interrupts anything. */
void kf_phantom_lock(void)
{
}

void kf_phantom_unlock(void)
{
}

static int convert(double time, int32_t *counts)
{
    kf_analog_convert(time, KF_INPUTS < KF_VIRTUAL_INPUTS ? KF_INPUTS : KF_VIRTUAL_INPUTS, counts);
    if (settings->lose < 1)
        return 1;
    settings->lose--;
    return 0;
}

void kf_rig_sample(double first, double period, int32_t samples, int32_t inputs, int32_t *counts)
{
    int32_t i;

    for (i = 0; i < samples; i++, counts += inputs)
        kf_analog_convert(first + i * period, inputs, counts);
}

void kf_rig_edge(double time, int level)
{
    if (level != KF_IDLE_LEVEL)
        kf_analog_stimulus(time);
    if (!settings->unplugged)
        kf_phantom_edge(&phantom, kf_analog_ticks(time), level);
}

/* Every counter that a board would need weeks to wrap. */
static void age(kf_app_t *app, uint32_t start)
{
    kf_queue_t *const queues[] = {&app->telemetry.log_queue, &app->telemetry.trace_queue,
                                  &app->telemetry.counts_queue, &app->pulser.queue};
    size_t i;

    for (i = 0; i < sizeof queues / sizeof *queues; i++)
        queues[i]->added = queues[i]->taken = start;
    for (i = 0; i < KF_GATE_COUNT; i++)
        app->kf.blocked[i] = start;
    app->pacing.missed = app->telemetry.dropped = app->telemetry.turn = start;
    phantom.edges_added = phantom.edges_taken = phantom.pulses_taken = start;
    /* This one runs so fast that it would otherwise wrap before the bench has armed. */
    app->kf.samples = start * 1000;
}

void kf_rig_power_up(void)
{
    kf_world_t world;

    memset(to_board, 0, sizeof to_board);
    memset(to_host, 0, sizeof to_host);
    kf_phantom_start(&phantom, phantom_read, phantom_write, 1);
    kf_analog_power_up(&phantom);

    memset(&world, 0, sizeof world);
    world.convert = convert;
    world.edge = KF_REPLAY ? NULL : kf_rig_edge;
    world.read = tracker_read;
    world.write = tracker_write;
    world.first_tick = 0u - 150000000u; /* the board's clock wraps after 15 s */
    kf_virtual_power_up(&world);
    nominal_clock_ns = kf_virtual.ads1299.clock_ns;
    kf_app_start(&kf_virtual.app);
    age(&kf_virtual.app, 0u - (uint32_t)settings->aged);
}

void kf_rig_run(double duration)
{
    kf_virtual.ads1299.clock_ns = nominal_clock_ns / (1 + settings->clock_error);
    kf_virtual.compute_ns = settings->compute_ns;
    kf_virtual_run(kf_virtual.now + duration);
}

double kf_rig_now(void)
{
    return kf_virtual.now;
}

size_t kf_rig_send(int line, const uint8_t *bytes, size_t count)
{
    const pipe_t *unread = &to_board[KF_LINE_PHANTOM];

    count = put(&to_board[line], bytes, count);
    while (unread->taken != unread->added)
        kf_phantom_poll(&phantom);
    /* A board's main loop comes round far sooner than the model's, and arrival times matter. */
    unread = &to_board[KF_LINE_TRACKER];
    while (KF_STREAMED && unread->taken != unread->added)
        kf_app_poll(&kf_virtual.app);
    return count;
}

void kf_rig_datagram(const uint8_t *bytes, size_t size)
{
#if KF_SOURCE == KF_SOURCE_NEURONE
    kf_neurone_receive(&kf_virtual.app, KF_AMPLIFIER_ADDRESS, bytes, size);
#else
    (void)bytes, (void)size;
#endif
}

size_t kf_rig_receive(int line, uint8_t *bytes, size_t room)
{
    return get(&to_host[line], bytes, room);
}
