#include "kf_arming.h"

kf_log_entry_t *kf_app_log(kf_app_t *app, kf_log_kind_t kind, uint32_t detail, uint32_t time)
{
    kf_log_entry_t *entry = kf_telemetry_log(&app->telemetry, kind, detail);

    entry->sample = app->kf.samples - 1;
    entry->offset = kf_elapsed(app->pacing.time, time);
    entry->time = time;
    return entry;
}

/* What the next trial needs is known only once it has been drawn, a sample after the last. */
static int spent(const kf_t *kf)
{
    return kf->config->tacs_duration ? (kf->tacs.used >= kf->config->tacs_duration)
                                     : (!kf->trigger.position && kf->guard.left < kf->guard.burst);
}

uint32_t kf_app_arm(kf_app_t *app, uint32_t by)
{
    kf_log_entry_t *entry;

    if (app->armed)
        return KF_RESULT_ARMED;
    if (app->fault)
        return KF_RESULT_FAULT;
    if (!app->kf.config)
        return KF_RESULT_NO_TABLES;
    /* Packets bring their samples in bunches, from which no smooth waveform can be made. */
    if (KF_STREAMED && app->kf.config->tacs_duration)
        return KF_RESULT_SOURCE;
    if (!KF_REPLAY && !app->pacing.span)
        return KF_RESULT_STARTING;
    if (app->signal != KF_SIGNAL_ELECTRODES)
        return KF_RESULT_STARTING;
    if (KF_INTERLOCK && !(app->switch_closed && kf_port_switch_closed()))
        return KF_RESULT_INTERLOCK;
    if (spent(&app->kf))
        return KF_RESULT_SPENT;
    if (!kf_arm(&app->kf))
        return app->kf.guard.fault ? KF_RESULT_FAULT : KF_RESULT_WIRING;
    app->armed = by;
    app->heard = kf_port_now();
    entry = kf_app_log(app, KF_LOG_ARMED, by, app->heard);
    /* Where the session stands, so that its log can be resumed. */
    entry->position = (int32_t)app->trials;
    entry->condition = (int32_t)app->timeouts;
    entry->amplitude = app->kf.guard.left;
    return KF_RESULT_OK;
}

void kf_app_stop(kf_app_t *app, kf_fault_t fault)
{
    kf_pulser_stop(&app->pulser);
    kf_port_analog(0);
    if (!app->loading)
        kf_fault(&app->kf, fault);
    if (!app->fault)
        app->fault = fault;
    if (app->armed)
        kf_app_log(app, KF_LOG_DISARMED, fault, kf_port_now());
    app->armed = KF_DISARMED;
}

void kf_app_raise(kf_app_t *app, kf_fault_t fault)
{
    if (fault)
        kf_app_stop(app, fault);
}

void kf_app_stop_if_spent(kf_app_t *app)
{
    const kf_t *kf = &app->kf;

    if (app->armed && spent(kf) && !kf_pulser_busy(&app->pulser) && !kf->tacs.envelope)
        kf_app_stop(app, KF_FAULT_NONE);
}

static void started(kf_app_t *app, kf_signal_t signal, kf_problem_t problem)
{
    kf_port_lock();
    app->signal = signal;
    kf_pacing_restart(&app->pacing, kf_port_now());
    app->bad_frames = 0;
    app->problem = problem;
    if (problem)
        kf_app_stop(app, KF_FAULT_CONVERTER);
    kf_port_unlock();
}

void kf_app_start_source(kf_app_t *app)
{
    started(app, KF_SIGNAL_ELECTRODES, kf_source_start());
}

void kf_app_connect(kf_app_t *app, kf_signal_t signal)
{
#if KF_SOURCE == KF_SOURCE_ADS1299
    if (signal != app->signal && !app->problem)
        started(app, signal, kf_source_connect(signal));
#else
    (void)app, (void)signal;
#endif
}

void kf_app_clear(kf_app_t *app)
{
    kf_fault_t fault;
    int restart;

    kf_port_lock();
    fault = app->fault;
    /* Tables that failed at boot are only cured by others. */
    if (fault != KF_FAULT_CONFIG && fault != KF_FAULT_SELF_TEST) {
        app->fault = KF_FAULT_NONE;
        kf_clear_fault(&app->kf);
    }
    restart = app->problem || fault == KF_FAULT_STALL || fault == KF_FAULT_RATE;
    if (KF_STREAMED) {
        restart = 0;
        if (fault == KF_FAULT_RATE)
            kf_clock_restart(&app->stream.sequence.clock);
    }
    if (restart)
        kf_pacing_restart(&app->pacing, kf_port_now());
    kf_port_unlock();
    if (restart)
        kf_app_start_source(app);
}
