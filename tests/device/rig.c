/* The virtual board's world for the tests: a looped signal, a serial line and a list of edges. */
#include <string.h>

#include "kf_virtual.h"

#define LINE_BYTES 4096 /* what an operating system buffers */
#define EDGES 8192

typedef struct {
    size_t size, taken;
    uint8_t byte[LINE_BYTES];
} line_t;

static line_t to_device, to_host;
static const int32_t *signal_counts;
static size_t signal_samples, played;

int rig_lose;    /* conversions to lose */
int rig_changes;
double rig_change[EDGES][3]; /* the time; the output from 1, or 0 for the marker; the value */

static size_t put(line_t *line, const uint8_t *bytes, size_t count)
{
    if (line->taken == line->size)
        line->taken = line->size = 0;
    count = count < LINE_BYTES - line->size ? count : LINE_BYTES - line->size;
    memcpy(line->byte + line->size, bytes, count);
    line->size += count;
    return count;
}

static size_t get(line_t *line, uint8_t *bytes, size_t room)
{
    room = room < line->size - line->taken ? room : line->size - line->taken;
    memcpy(bytes, line->byte + line->taken, room);
    line->taken += room;
    return room;
}

static size_t device_read(uint8_t *bytes, size_t room) { return get(&to_device, bytes, room); }
static size_t device_write(const uint8_t *bytes, size_t size) { return put(&to_host, bytes, size); }
size_t rig_read(uint8_t *bytes, size_t room) { return get(&to_host, bytes, room); }
size_t rig_write(const uint8_t *bytes, size_t count) { return put(&to_device, bytes, count); }

static int convert(double time, int32_t *counts)
{
    (void)time;
    memcpy(counts, signal_counts + played++ % signal_samples * 8, 8 * sizeof *counts);
    if (!rig_lose)
        return 1;
    rig_lose--;
    return 0;
}

static void change(double time, int line, double value)
{
    const double row[] = {time, line, value};

    if (rig_changes < EDGES)
        memcpy(rig_change[rig_changes++], row, sizeof row);
}

static void edge(double time, int output, int level) { change(time, output + 1, level); }
static void marker(double time, uint32_t code) { change(time, 0, code); }

void rig_power_up(const int32_t *counts, size_t samples, uint32_t first_tick, double clock_error,
                  int reset_by_watchdog)
{
    kf_world_t world = {0};

    world.convert = convert;
    world.output = edge;
    world.marker = marker;
    world.read = device_read;
    world.write = device_write;
    world.first_tick = first_tick;
    world.clock_error = clock_error;
    world.reset_by_watchdog = reset_by_watchdog;
    signal_counts = counts;
    signal_samples = samples;
    played = to_device.size = to_device.taken = to_host.size = to_host.taken = 0;
    rig_lose = rig_changes = 0;
    kf_virtual_power_up(&world);
}

void rig_start(void) { kf_app_start(&kf_virtual.app); }
const char *rig_mistake(void) { return kf_virtual.ads1299.mistake; }
const uint8_t *rig_registers(void) { return kf_virtual.ads1299.reg; }

#define FIELD(name, place, type) \
    double rig_get_##name(void) { return (double)kf_virtual.place; } \
    void rig_set_##name(double value) { kf_virtual.place = (type)value; }

FIELD(now, now, double)
FIELD(level, level[0], int)
FIELD(hold_level, hold_level, int)
FIELD(led, led, int)
FIELD(analog, analog, int32_t)
FIELD(longest_unfed, longest_unfed, double)
FIELD(compute_ns, compute_ns, double)
FIELD(echo_ns, echo_ns, double)
FIELD(lead_off, lead_off, uint32_t)
FIELD(switch_closed, switch_closed, int)
FIELD(pad_stuck, pad_stuck, int)
FIELD(timer_broken, timer_broken, int)
FIELD(chip_id, ads1299.reg[0], uint8_t)
FIELD(chip_stuck, ads1299.stuck, int)
FIELD(chip_converting, ads1299.converting, int)
FIELD(chip_sending, ads1299.continuous, int)
FIELD(chip_clock_ns, ads1299.clock_ns, double)
FIELD(chip_charged_at, ads1299.charged_at, double)
FIELD(chip_needs_reset_pin, ads1299.needs_reset_pin, int)
FIELD(chip_reset_tied_high, ads1299.reset_tied_high, int)
FIELD(chip_reference_pin, ads1299.reference_pin, int)
FIELD(chip_senses_open_pins, ads1299.senses_open_pins, int)
FIELD(chip_noise_counts, ads1299.noise_counts, double)
FIELD(armed, app.armed, uint32_t)
FIELD(samples, app.kf.samples, uint32_t)
FIELD(log_added, app.telemetry.log_queue.added, uint32_t)
FIELD(log_taken, app.telemetry.log_queue.taken, uint32_t)
