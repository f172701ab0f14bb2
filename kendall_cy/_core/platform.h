/* What the pool of threads needs from the operating system and from Python. */
#ifndef KENDALL_CY_PLATFORM_H
#define KENDALL_CY_PLATFORM_H

#include <Python.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

static inline double seconds_now(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}

typedef HANDLE Thread;

static inline int start_thread(Thread *thread, void *(*run)(void *), void *argument) {
    *thread = CreateThread(NULL, 0, (LPTHREAD_START_ROUTINE)(void (*)(void))run, argument, 0, NULL);
    return *thread != NULL;
}

static inline void join_thread(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}

static inline void yield_core(void) { SwitchToThread(); }
static inline void nap(void) { Sleep(1); }

#else
#include <pthread.h>
#include <sched.h>
#include <time.h>

static inline double seconds_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

typedef pthread_t Thread;

static inline int start_thread(Thread *thread, void *(*run)(void *), void *argument) {
    return pthread_create(thread, NULL, run, argument) == 0;
}

static inline void join_thread(Thread thread) { pthread_join(thread, NULL); }
static inline void yield_core(void) { sched_yield(); }
static inline void nap(void) { nanosleep(&(struct timespec){0, 100000}, NULL); }
#endif

/* For about a microsecond. The pauses leave a shared core to its other hardware thread. */
static inline void give_way(void) {
#ifdef __x86_64__
    for (int i = 0; i < 24; i++) __builtin_ia32_pause();
#endif
    yield_core();
}

/* Runs Python's signal handlers. If one raises, its exception stays set on this thread. */
static inline int handler_has_raised(void) {
    PyGILState_STATE state = PyGILState_Ensure();
    int has_raised = PyErr_CheckSignals() < 0;
    PyGILState_Release(state);
    return has_raised;
}

#endif
