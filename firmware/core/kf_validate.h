/* The conditions on the tables under which the core neither overflows nor leaves its arrays. */
#ifndef KF_VALIDATE_H
#define KF_VALIDATE_H

#include "kf_config.h"

/* Returns 1 for tables that are safe to run and within the hard limits. Accepts null. */
int kf_valid(const kf_config_t *config);

#endif
