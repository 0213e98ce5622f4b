/* The bench on a virtual clock: the real phantom and the real application, and models of all that
 * lies between them. Times are in ns since power-up. There is one rig in a process. */
#ifndef KF_RIG_H
#define KF_RIG_H

#include <stddef.h>
#include <stdint.h>

/* All doubles, for the sake of the Python side. It may change them between any two calls. */
typedef struct {
    double input;       /* the one that the phantom is wired to; the others are shorted */
    double uv_per_code; /* of the DAC, behind the attenuator */
    double uv_per_count, noise_uv;
    double sinc_ns;     /* the nominal period of a third-order sinc filter; 0 for none */
    double clock_error; /* the share by which the converter's clock runs fast */
    double phantom_clock_error; /* the same of the phantom's; only read at power-up */
    double compute_ns;
    double artefact_uv; /* after each pulse */
    double lose;        /* conversions still to be lost */
    double unplugged;   /* the trigger wire */
    double aged;        /* at power-up: put each counter this far below its wrap; 0 for new */
} kf_rig_settings_t;

extern kf_rig_settings_t kf_rig_settings;

enum { KF_LINE_TRACKER, KF_LINE_PHANTOM };

void kf_rig_power_up(void);

/* Run the tracker's board, and with it the phantom if the board has a converter. */
void kf_rig_run(double duration);
double kf_rig_now(void);

/* The host's end of a serial line. Each returns how many bytes it moved. */
size_t kf_rig_send(int line, const uint8_t *bytes, size_t count);
size_t kf_rig_receive(int line, uint8_t *bytes, size_t room);

/* A UDP packet for a tracker with --source neurone. */
void kf_rig_datagram(const uint8_t *bytes, size_t size);

/* For a tracker that is fed by the host: a row of `inputs` counts for each of some conversions,
 * and an edge on the trigger wire. */
void kf_rig_sample(double first, double period, int32_t samples, int32_t inputs, int32_t *counts);
void kf_rig_edge(double time, int level);

#endif
