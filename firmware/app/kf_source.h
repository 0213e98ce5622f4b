/* A source of samples. A build has one, from firmware/sources/. */
#ifndef KF_SOURCE_H
#define KF_SOURCE_H

#include "kf_port.h"

/* Why there is a KF_FAULT_CONVERTER. */
typedef enum {
    KF_PROBLEM_NONE,
    KF_PROBLEM_ID,        /* nothing answers, or not the expected chip */
    KF_PROBLEM_INPUTS,    /* the chip has fewer inputs than KF_INPUTS */
    KF_PROBLEM_READ_BACK, /* a register did not keep its value */
    KF_PROBLEM_FRAMES,    /* reading fails again and again */
    KF_PROBLEM_ETHERNET,  /* the board has no Ethernet hardware */
    KF_PROBLEM_CHANNELS   /* the packets have other channels than the project names */
} kf_problem_t;

typedef struct {
    uint32_t missing;  /* 1 if the counts mean nothing */
    uint32_t lead_off; /* bit n: the electrode on input n is off */
    int32_t count[KF_INPUTS];
} kf_reading_t;

/* What the ADS1299's amplifiers are connected to. The square wave is ±1.875 mV at 1.95 Hz. */
typedef enum { KF_SIGNAL_ELECTRODES, KF_SIGNAL_SHORTED, KF_SIGNAL_SQUARE } kf_signal_t;

/* Set the converter up, from any state, and start sampling. Main loop; may take 3.5 s. */
kf_problem_t kf_source_start(void);

/* For the ADS1299 only, once it has started. Main loop. */
kf_problem_t kf_source_connect(kf_signal_t signal);

/* Fetch the sample that kf_app_sample announced. Returns 0 if that failed. */
int kf_source_read(kf_reading_t *reading);

#endif
