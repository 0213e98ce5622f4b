/* Format 2: the parts of the state that come from other channels, a second rhythm and a muscle.
 * Zeros switch each part off. */
#ifndef KF_CONFIG_STATE_H
#define KF_CONFIG_STATE_H

#include <stdint.h>

typedef struct {
    int32_t muscle_plus, muscle_minus; /* channels; -1 for the amplifier's reference */
    int32_t muscle_low, muscle_high;   /* counts, peak to peak */
    int32_t muscle_window;
    int32_t second_channels; /* of the second rhythm's spatial filter */
} kf_state_config_t;

#endif
