/* The release of kfgen that these sources are from. */
#ifndef KF_VERSION_H
#define KF_VERSION_H

#define KF_VERSION "0.2.0"
#define KF_VERSION_MAJOR 0
#define KF_VERSION_MINOR 2
#define KF_VERSION_PATCH 0

#endif
