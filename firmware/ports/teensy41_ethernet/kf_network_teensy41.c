/* The Teensy 4.1's Ethernet port, through the driver and the lwIP of QNEthernet 0.24.0. That is its
 * last version under the MIT licence; later ones are under the AGPL.
 *
 * The library's C++ classes are left out: they copy each packet to the heap, and run the stack
 * from every yield(). */
#include <lwip/udp.h>
#include <lwip_driver.h>

#include "kf_network.h"

#define LINK_CHECK_TICKS (125u * KF_TICKS_PER_MS)
#define LONGEST_DATAGRAM 1472

static struct udp_pcb *listener;
static netif_linkoutput_fn transmit;
static kf_app_t *receiver;

static void receive(void *unused, struct udp_pcb *pcb, struct pbuf *packet, const ip_addr_t *from,
                    u16_t port)
{
    static uint8_t joined[LONGEST_DATAGRAM];
    const u16_t size = packet->tot_len < sizeof joined ? packet->tot_len : sizeof joined;

    (void)unused, (void)pcb, (void)port;
    pbuf_copy_partial(packet, joined, size, 0);
    kf_neurone_receive(receiver, lwip_ntohl(ip_addr_get_ip4_u32(from)), joined, size);
    pbuf_free(packet);
}

/* Left alone, lwIP would announce itself, answer pings and report closed ports. */
static err_t transmit_if_allowed(struct netif *netif, struct pbuf *frame)
{
    const uint8_t *bytes = frame->payload;

    if (frame->len < ETH_PAD_SIZE
        || !kf_network_may_send(bytes + ETH_PAD_SIZE, frame->len - ETH_PAD_SIZE))
        return ERR_OK;
    return transmit(netif, frame);
}

static void ignore_event(struct netif *netif, netif_nsc_reason_t reason,
                         const netif_ext_callback_args_t *details)
{
    (void)netif, (void)reason, (void)details;
}

int kf_network_start(void)
{
    const ip4_addr_t address = {PP_HTONL(KF_BOARD_ADDRESS)}, mask = {PP_HTONL(KF_NETWORK_MASK)};
    struct netif *netif = enet_netif();

    if (listener)
        return 1;
    kf_port_feed_watchdog(); /* the PHY takes 0.15 s to start */
    if (!enet_has_hardware() || !enet_init(NULL, &address, &mask, NULL, ignore_event))
        return 0;
    /* Nothing can have been sent yet: the link counts as down until the first enet_poll. */
    if (!transmit) {
        transmit = netif->linkoutput;
        netif->linkoutput = transmit_if_allowed;
    }
    netif_set_up(netif);
    listener = udp_new();
    if (!listener)
        return 0;
    udp_recv(listener, receive, NULL);
    return udp_bind(listener, IP4_ADDR_ANY, KF_UDP_PORT) == ERR_OK;
}

void kf_network_poll(kf_app_t *app)
{
    static uint32_t checked;

    if (!listener)
        return;
    receiver = app;
    enet_proc_input();
    if (kf_port_now() - checked >= LINK_CHECK_TICKS) {
        checked = kf_port_now();
        enet_poll();
    }
}
