#include "kf_os.h"

#ifdef _WIN32
#include <winsock2.h>

#include <windows.h>

#define HIGH_RESOLUTION 2 /* CREATE_WAITABLE_TIMER_HIGH_RESOLUTION, from Windows 10 version 1803 */
#define WRITE_MS 100

int64_t kf_os_now(void)
{
    LARGE_INTEGER count, rate;

    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&rate);
    return count.QuadPart / rate.QuadPart * 10000000
           + count.QuadPart % rate.QuadPart * 10000000 / rate.QuadPart;
}

/* Sleep() has steps of 16 ms. Without the finer timer, the thread only gives way. */
void kf_os_sleep(int32_t ticks)
{
    const HANDLE timer = CreateWaitableTimerExW(NULL, NULL, HIGH_RESOLUTION, TIMER_ALL_ACCESS);
    LARGE_INTEGER due;

    due.QuadPart = -(LONGLONG)ticks;
    if (timer && SetWaitableTimer(timer, &due, 0, NULL, NULL, FALSE))
        WaitForSingleObject(timer, INFINITE);
    else
        SwitchToThread();
    if (timer)
        CloseHandle(timer);
}

int kf_os_raise_priority(int urgent)
{
    return SetThreadPriority(GetCurrentThread(),
                             urgent ? THREAD_PRIORITY_TIME_CRITICAL : THREAD_PRIORITY_HIGHEST)
           != 0;
}

int32_t kf_os_receive(int64_t socket, uint8_t *bytes, size_t room, int ms, uint64_t *sender)
{
    WSAPOLLFD watched = {0, POLLRDNORM, 0};
    struct sockaddr_in from = {0};
    int length = sizeof from, size;

    watched.fd = (SOCKET)socket;
    if (WSAPoll(&watched, 1, ms) < 1)
        return -1;
    size = recvfrom(watched.fd, (char *)bytes, (int)room, 0, (struct sockaddr *)&from, &length);
    *sender = (uint64_t)ntohl(from.sin_addr.s_addr) << 16 | ntohs(from.sin_port);
    return size;
}

/* pyserial opens a port for overlapped writes. One that does not finish is cancelled, so that it
 * cannot become a pulse later. */
int kf_os_write(int64_t port, uint8_t byte)
{
    const HANDLE handle = (HANDLE)(intptr_t)port;
    OVERLAPPED progress = {0};
    DWORD written = 0;

    progress.hEvent = CreateEventW(NULL, TRUE, FALSE, NULL);
    if (!progress.hEvent)
        return 0;
    if (WriteFile(handle, &byte, 1, NULL, &progress) || GetLastError() == ERROR_IO_PENDING) {
        if (WaitForSingleObject(progress.hEvent, WRITE_MS) != WAIT_OBJECT_0)
            CancelIoEx(handle, &progress);
        GetOverlappedResult(handle, &progress, &written, TRUE);
    }
    CloseHandle(progress.hEvent);
    return written == 1;
}
#endif
