/* Start-up, the main loop's watch over everything, and the two small handlers. */
#include <string.h>

#include "kf_arming.h"
#include "kf_commands.h"
#include "kf_stream.h"

#define HOST_SILENCE_TICKS (2000 * KF_TICKS_PER_MS)
#define BOUNCE_TICKS (20 * KF_TICKS_PER_MS)
#define RINGING_TICKS KF_TICKS_PER_MS /* edges on the trigger input this close are one */

static void start_tables(kf_app_t *app)
{
#if KF_HAS_TABLES
    static const uint32_t input[KF_INPUTS] = KF_CHANNEL_INPUTS;
    static const uint32_t legend[] = KF_LEGEND;

    memcpy(app->input, input, sizeof input);
    memcpy(app->legend, legend, sizeof legend);
    app->notes.uv_per_output = KF_UV_PER_OUTPUT_BITS;
    app->notes.uv_per_state = KF_UV_PER_STATE_BITS;
    app->notes.lead_ms = KF_LEAD_MS_BITS;
    app->fault = kf_init(&app->kf, &kf_tables);
#else
    kf_init(&app->kf, NULL);
#endif
    kf_set_wiring(&app->kf, kf_port_wiring() | KF_WIRED_TIMEOUT);
}

void kf_app_start(kf_app_t *app)
{
    kf_port_lock();
    memset(app, 0, sizeof *app);
    kf_pulser_start(&app->pulser, &app->telemetry);
    kf_link_start(&app->link, kf_port_read, kf_port_write);
    start_tables(app);
    kf_app_stop(app, kf_port_reset_by_watchdog() ? KF_FAULT_WATCHDOG : KF_FAULT_NONE);
    /* Only closing the switch arms, so one that is closed at boot must be opened first. */
    app->switch_closed = kf_port_switch_closed();
    app->switch_steady = kf_port_now();
    kf_pacing_restart(&app->pacing, app->switch_steady);
    if (KF_STREAMED)
        kf_app_stream_start(app);
    kf_port_unlock();
    kf_app_start_source(app);
}

static void supervise(kf_app_t *app)
{
    uint32_t now;

    /* A test signal must not outlive the host that asked for it. */
    if (kf_port_now() - app->heard > (uint32_t)HOST_SILENCE_TICKS)
        kf_app_connect(app, KF_SIGNAL_ELECTRODES);
    kf_port_lock();
    now = kf_port_now();
    kf_app_stop_if_open(app);
    kf_app_raise(app, kf_pulser_check(&app->pulser));
    /* A replay stays armed, as `simulate` does. */
    if (!KF_REPLAY)
        kf_app_stop_if_spent(app);
    if (KF_STREAMED)
        kf_app_stream_supervise(app, now);
    else if (!KF_REPLAY && !app->fault && kf_pacing_stalled(&app->pacing, now))
        kf_app_stop(app, KF_FAULT_STALL);
    if (now - app->heard > (uint32_t)HOST_SILENCE_TICKS) {
        kf_telemetry_watch(&app->telemetry, NULL);
        if (app->armed == KF_ARMED_BY_HOST)
            kf_app_stop(app, KF_FAULT_HOST_SILENT);
    }
    kf_port_unlock();
}

/* Closing the switch arms, unless it is an interlock. Opening it disarms, whoever armed, and
 * clears the fault. */
static void follow_switch(kf_app_t *app)
{
    const uint32_t now = kf_port_now();

    if (kf_port_switch_closed() == app->switch_closed)
        app->switch_steady = now;
    if (kf_elapsed(app->switch_steady, now) < BOUNCE_TICKS)
        return;
    app->switch_closed = !app->switch_closed;
    kf_port_lock();
    if (!app->switch_closed)
        kf_app_stop(app, KF_FAULT_NONE);
    else if (!KF_INTERLOCK)
        kf_app_arm(app, KF_ARMED_BY_SWITCH);
    kf_port_unlock();
    if (!app->switch_closed)
        kf_app_clear(app);
    app->switch_steady = kf_port_now();
}

/* Armed: lit. Fault: five blinks a second. Otherwise: a short flash every 1.7 s. */
static int led_lit(const kf_app_t *app)
{
    const uint32_t tenths = kf_port_now() >> 20; /* 105 ms each */
    return app->armed || (app->fault ? tenths % 2 == 0 : tenths % 16 == 0);
}

void kf_app_poll(kf_app_t *app)
{
    kf_request_t request;

    kf_port_feed_watchdog();
    supervise(app);
    follow_switch(app);
    kf_port_led(led_lit(app));
    if (kf_link_receive(&app->link, &request)) {
        kf_app_command(app, &request);
        if (!app->link.backed_up && !request.stream)
            app->heard = kf_port_now();
    }
    kf_telemetry_send(&app->telemetry, &app->link);
}

void kf_app_alarm(kf_app_t *app)
{
    kf_app_raise(app, kf_pulser_alarm(&app->pulser));
}

void kf_app_pulse_missed(kf_app_t *app, int output)
{
    kf_app_raise(app, kf_pulser_missed(&app->pulser, output));
}

void kf_app_trigger(kf_app_t *app, uint32_t time)
{
    if (time - app->trigger_time < (uint32_t)RINGING_TICKS)
        return;
    app->trigger_time = time;
    kf_app_log(app, KF_LOG_TRIGGER, 0, time);
}
