/* The host's requests. */
#ifndef KF_COMMANDS_H
#define KF_COMMANDS_H

#include "kf_app.h"

/* Carry one out and reply. Main loop, unlocked. */
void kf_app_command(kf_app_t *app, const kf_request_t *request);

#endif
