#include "kf_virtual.h"

#include <assert.h>
#include <string.h>

#define TICK_NS 100.0
#define POLL_NS 1e6
#define ADC_NS 4e3 /* one conversion */
#define NEVER 1e300

kf_virtual_t kf_virtual;
static kf_virtual_t *const board = &kf_virtual;

static uint32_t ticks(double time)
{
    return board->world.first_tick + (uint32_t)(uint64_t)(time / TICK_NS);
}

static double earlier(double one, double other)
{
    return one < other ? one : other;
}

static void drive(int output, int level, double time)
{
    if (level == board->level[output] || board->pad_stuck)
        return;
    board->level[output] = level;
    if (level != KF_IDLE_LEVEL && board->echo_ns >= 0)
        board->echo_at = time + board->echo_ns;
    if (board->world.edge && output == 0)
        board->world.edge(time, level);
    if (board->world.output)
        board->world.output(time, output, level);
}

/* The output whose timer makes the next edge. */
static int next_output(void)
{
    int output, next = 0;

    for (output = 1; output < KF_MAX_OUTPUTS; output++) {
        if (board->edge_at[output] < board->edge_at[next])
            next = output;
    }
    return next;
}

/* Let time pass. The timers make their edges whatever the processor is doing. */
static void pass(double duration)
{
    int output;

    board->now += duration;
    while (board->edge_at[output = next_output()] <= board->now) {
        const int falls = board->edge_at[output] == board->fall_at[output];

        drive(output, falls ? KF_IDLE_LEVEL : !KF_IDLE_LEVEL, board->edge_at[output]);
        board->edge_at[output] = falls ? NEVER : board->fall_at[output];
    }
}

static double next_conversion(void)
{
    if (KF_SOURCE == KF_SOURCE_ADS1299)
        return board->ads1299.converting ? board->ads1299.next_drdy : NEVER;
    return board->sampling ? board->pace_at : NEVER;
}

static void convert(double time)
{
    const int arrives = board->world.convert(time, board->counts);

    if (KF_SOURCE == KF_SOURCE_ADS1299)
        kf_ads1299_model_convert(&board->ads1299, board->counts, board->lead_off);
    else
        board->pace_at += KF_PERIOD * TICK_NS;
    /* A capture register holds only the newest time. */
    if (arrives && board->sampling && next_conversion() > board->now) {
        pass(board->compute_ns);
        kf_app_sample(&board->app, ticks(time));
    }
}

static void run_handlers(void)
{
    if (next_conversion() <= board->now)
        convert(next_conversion());
    if (board->alarm_at <= board->now) {
        board->alarm_at = NEVER;
        kf_app_alarm(&board->app);
    }
    if (board->echo_at <= board->now) {
        kf_app_trigger(&board->app, ticks(board->echo_at));
        board->echo_at = NEVER;
    }
}

void kf_virtual_power_up(const kf_world_t *world)
{
    int output;

    memset(board, 0, sizeof *board);
    board->world = *world;
    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        board->level[output] = KF_IDLE_LEVEL;
        board->edge_at[output] = NEVER;
    }
    board->hold_level = 1;
    board->echo_ns = -1;
    board->alarm_at = board->echo_at = NEVER;
    kf_ads1299_model_power_up(&board->ads1299, KF_VIRTUAL_INPUTS, world->clock_error);
    board->ads1299.reference_pin = KF_SRB;
}

void kf_virtual_run(double time)
{
    while (board->now < time) {
        const double due = earlier(earlier(next_conversion(), board->alarm_at), board->echo_at);
        const double next = earlier(due, earlier(time, board->now + POLL_NS));
        if (next > board->now)
            board->now = next;
        pass(0);
        run_handlers();
        if (next_conversion() > board->now)
            kf_app_poll(&board->app);
    }
}

uint32_t kf_port_now(void)
{
    return ticks(board->now);
}

void kf_port_lock(void)
{
    assert(!board->locked);
    board->locked = 1;
}

void kf_port_unlock(void)
{
    assert(board->locked);
    board->locked = 0;
}

/* When the port's clock next reads `time`. */
static double moment(uint32_t time)
{
    const uint64_t tick = (uint64_t)(board->now / TICK_NS) + (uint32_t)(time - kf_port_now());

    return board->timer_broken ? NEVER : (double)tick * TICK_NS;
}

uint32_t kf_port_wiring(void)
{
    return KF_WIRED_OUTPUT(KF_MAX_OUTPUTS) - 1 + KF_WIRED_HOLD;
}

void kf_port_pulse(int output, uint32_t rise, int32_t width)
{
    assert(board->edge_at[output] == NEVER);
    board->edge_at[output] = moment(rise);
    board->fall_at[output] = moment(rise + (uint32_t)width);
}

void kf_port_idle(void)
{
    int output;

    board->alarm_at = NEVER;
    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        board->edge_at[output] = NEVER;
        drive(output, KF_IDLE_LEVEL, board->now);
    }
}

int kf_port_output_level(int output)
{
    return board->level[output];
}

void kf_port_alarm(uint32_t time)
{
    board->alarm_at = moment(time);
}

void kf_port_marker(uint32_t code)
{
    if (code != board->marker && board->world.marker)
        board->world.marker(board->now, code);
    board->marker = code;
}

int kf_port_hold_level(void)
{
    return board->hold_level;
}

void kf_port_analog(int32_t value)
{
    board->analog = value;
}

int kf_port_switch_closed(void)
{
    return board->switch_closed;
}

void kf_port_led(int lit)
{
    board->led = lit;
}

void kf_port_feed_watchdog(void)
{
    if (board->now - board->fed_at > board->longest_unfed)
        board->longest_unfed = board->now - board->fed_at;
    board->fed_at = board->now;
}

int kf_port_reset_by_watchdog(void)
{
    return board->world.reset_by_watchdog;
}

size_t kf_port_read(uint8_t *bytes, size_t room)
{
    return board->world.read(bytes, room);
}

size_t kf_port_write(const uint8_t *bytes, size_t count)
{
    return board->world.write(bytes, count);
}

void kf_port_sampling(int on)
{
    board->sampling = on;
    board->pace_at = board->now + KF_PERIOD * TICK_NS;
}

void kf_port_spi_select(int selected)
{
    kf_ads1299_model_select(&board->ads1299, board->now, selected);
}

void kf_port_converter_reset(int held)
{
    kf_ads1299_model_reset(&board->ads1299, board->now, held);
}

void kf_port_spi_transfer(uint8_t *bytes, size_t count)
{
    for (; count--; bytes++) {
        const double start = board->now;
        pass(8e9 / KF_SPI_HZ);
        *bytes = kf_ads1299_model_exchange(&board->ads1299, start, board->now, *bytes);
    }
}

void kf_port_wait(int32_t duration)
{
    pass(duration * TICK_NS);
}

int32_t kf_port_adc_read(int input)
{
    const int64_t value = ((int64_t)board->counts[input] + 0x800000 + 2048) / 4096;

    pass(ADC_NS);
    return (int32_t)(value < 0 ? 0 : value > 4095 ? 4095 : value);
}
