/* Samples come through kf_stream.h, so there is no converter to start or read. */
#include "kf_source.h"

kf_problem_t kf_source_start(void)
{
    return KF_PROBLEM_NONE;
}

int kf_source_read(kf_reading_t *reading)
{
    (void)reading;
    return 0;
}
