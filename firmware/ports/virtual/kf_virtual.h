/* A board on a virtual clock: kf_port.h with modelled hardware, so that the real application and
 * drivers run at any speed, and the same way every time. The world round it is a set of hooks.
 * Times are in ns since power-up. Handlers run between polls of the main loop. */
#ifndef KF_VIRTUAL_H
#define KF_VIRTUAL_H

#include "kf_ads1299_model.h"
#include "kf_app.h"

#define KF_VIRTUAL_INPUTS 8

typedef struct {
    /* Give the inputs in counts, for a conversion that ends at `time`. Return 0 to lose it. */
    int (*convert)(double time, int32_t *counts);
    /* The first trigger output has changed. May be null. */
    void (*edge)(double time, int level);
    kf_read_t read;
    kf_write_t write;

    uint32_t first_tick; /* the port's clock at power-up */
    double clock_error;  /* the share by which the ADS1299's clock runs fast */
    int reset_by_watchdog;

    /* Any trigger output, or the marker pins, have changed. Each may be null. */
    void (*output)(double time, int output, int level);
    void (*marker)(double time, uint32_t code);
} kf_world_t;

typedef struct {
    kf_app_t app;
    kf_ads1299_model_t ads1299;
    double now;

    /* For the world to set at any time. */
    double compute_ns; /* what each sample's handler takes, besides reading the converter */
    double echo_ns;    /* from a pulse to the stimulator's trigger-out; negative for none */
    uint32_t lead_off; /* as kf_ads1299_model_convert takes it */
    int switch_closed, hold_level;
    int pad_stuck;    /* the pads ignore their timers */
    int timer_broken; /* compares never match */

    /* For the world to read. */
    int level[KF_MAX_OUTPUTS], led;
    uint32_t marker;
    int32_t analog;
    double longest_unfed; /* the watchdog */

    /* The rest is private. */
    kf_world_t world;
    double fed_at, alarm_at, pace_at, echo_at;
    double edge_at[KF_MAX_OUTPUTS], fall_at[KF_MAX_OUTPUTS];
    int sampling, locked;
    int32_t counts[KF_VIRTUAL_INPUTS];
} kf_virtual_t;

extern kf_virtual_t kf_virtual;

/* Power the hardware up. The world may then change the converter's model, before kf_app_start. */
void kf_virtual_power_up(const kf_world_t *world);

/* Run until `time`, or a little after. The main loop polls after each handler and each ms. */
void kf_virtual_run(double time);

#endif
