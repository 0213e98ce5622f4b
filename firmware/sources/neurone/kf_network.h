/* Between the NeurOne source and a board's network stack. Everything runs in the main loop,
 * unlocked. An IPv4 address is a number whose top byte is the first of its dotted form. */
#ifndef KF_NETWORK_H
#define KF_NETWORK_H

#include "kf_network_settings.h"
#include "kf_stream.h"

/* The stack provides this, and kf_network_poll. */

/* Listen on KF_UDP_PORT at KF_BOARD_ADDRESS. Returns 0 if there is no Ethernet hardware. */
int kf_network_start(void);

/* The source provides these two. */

void kf_neurone_receive(kf_app_t *app, uint32_t sender, const uint8_t *bytes, size_t size);

/* The stack must drop every Ethernet frame for which this returns 0. All that passes is the answer
 * when the amplifier asks for the board's hardware address, and only if the user gave both. */
int kf_network_may_send(const uint8_t *frame, size_t size);

#endif
