/* Arming, disarming and faults. In a handler or under the lock, except where it says. */
#ifndef KF_ARMING_H
#define KF_ARMING_H

#include "kf_app.h"

/* Log something that happened at `time`, on the sample clock. */
kf_log_entry_t *kf_app_log(kf_app_t *app, kf_log_kind_t kind, uint32_t detail, uint32_t time);

/* Returns KF_RESULT_OK, or why not. */
uint32_t kf_app_arm(kf_app_t *app, uint32_t by);

/* Disarm and idle both outputs. Latch `fault`, unless it is none or one is latched already. */
void kf_app_stop(kf_app_t *app, kf_fault_t fault);

/* The same, only if there is a fault. */
void kf_app_raise(kf_app_t *app, kf_fault_t fault);

/* Disarm once the budget is used up, and the last burst or the fade is over. */
void kf_app_stop_if_spent(kf_app_t *app);

/* Disarm if the switch is an interlock and is open, with no wait for its bouncing to end. Each
 * sample calls this too, so that it works while the main loop is busy or hangs. */
static inline void kf_app_stop_if_open(kf_app_t *app)
{
    if (KF_INTERLOCK && app->armed && !kf_port_switch_closed())
        kf_app_stop(app, KF_FAULT_NONE);
}

/* Main loop, unlocked. */
void kf_app_start_source(kf_app_t *app);
/* Give the ADS1299 a test signal, or its electrodes again. Disarmed only. */
void kf_app_connect(kf_app_t *app, kf_signal_t signal);
/* Forget the fault, and restart the converter if it was to blame. Stays disarmed. */
void kf_app_clear(kf_app_t *app);

#endif
