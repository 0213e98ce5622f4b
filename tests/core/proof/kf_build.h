/* The hard limits as unknowns, so that the proof covers every build. The preprocessor takes each
 * name for 0, which gives the loosest limits that kf_guard.c compiles with. */
extern const int longer_interval, longer_gap, less_width, less_burst, fewer_pulses;

#define KF_BUILD_FORMAT KF_FORMAT
#define KF_PERIOD 10000L
#define KF_MAX_CHANNELS 1
#define KF_HARD_INTERVAL (1000000 + longer_interval)
#define KF_HARD_GAP (50000 + longer_gap)
#define KF_HARD_WIDTH (100000 - less_width)
#define KF_HARD_BURST (10 - less_burst)
#define KF_HARD_PULSES (100000 - fewer_pulses)
