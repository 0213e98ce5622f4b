/* What the receiver and the PC's port need from Linux, macOS or Windows. */
#ifndef KF_OS_H
#define KF_OS_H

#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define KF_EXPORT __declspec(dllexport)
#else
#define KF_EXPORT
#endif

/* For a value that one thread writes and others read. */
#define KF_LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define KF_STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)

/* Ticks of 100 ns. The clock runs on while the computer sleeps, so that no edge outlasts that. */
KF_EXPORT int64_t kf_os_now(void);

/* A sleep often lasts up to this much longer than was asked. */
#ifdef _WIN32
#define KF_OS_OVERSLEEP 10000
#else
#define KF_OS_OVERSLEEP 3000
#endif
void kf_os_sleep(int32_t ticks);

/* Put this thread above all ordinary ones. Returns 0 where the system does not allow it. */
KF_EXPORT int kf_os_raise_priority(int urgent);

/* Wait for a datagram on an IPv4 socket that does not block. Returns its size, or -1 if none came
 * in `ms`. `sender` gets the address times 65536, plus the port. */
int32_t kf_os_receive(int64_t socket, uint8_t *bytes, size_t room, int ms, uint64_t *sender);

/* Write to a serial port as pyserial opens it. Returns 0 unless the byte was taken at once. */
int kf_os_write(int64_t port, uint8_t byte);

#endif
