"""Shares the tasks of a kernel among the calling thread and native helpers.

A helper never runs Python, so it never wants the GIL, and a process may fork whenever no call is
under way. Waking a thread can take as long as a step of a selector, so a helper spins for a
moment before it sleeps.
"""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock, PyThread_type_lock,
)
from libc.stdint cimport uintptr_t
from libc.stdlib cimport calloc, free

import os


cdef extern from "platform.h" nogil:
    double seconds_now()
    void give_way()
    void nap()
    bint handler_has_raised()
    ctypedef struct Thread:
        pass
    bint start_thread(Thread* thread, void* (*run)(void*) noexcept nogil, void* argument)
    void join_thread(Thread thread)


cdef double SPIN_TIME = 5e-4  # Seconds of spinning.
cdef double POLL_INTERVAL = 0.03  # Seconds between the caller's looks for Ctrl-C.

cdef enum:
    CALLER = 0  # The worker that is the calling thread.

cdef enum:
    IDLE
    ASLEEP
    ASKED
    BUSY


cdef struct Helper:
    int64_t state
    void* work  # NULL asks it to end.
    int worker
    Thread thread
    PyThread_type_lock wake_lock  # Held, but for the moment that wakes the helper.


cdef list free_helpers = []  # Addresses. The GIL guards the list.
cdef object helpers_process = None


cdef void* serve(void* argument) noexcept nogil:
    cdef Helper* helper = <Helper*>argument
    cdef double last_busy = seconds_now()
    while True:
        if atomic_load(&helper.state, ORDERED) == ASKED and atomic_replace(&helper.state, ASKED, BUSY):
            if helper.work == NULL:
                return NULL
            (<Work>helper.work).drain(helper.worker)
            atomic_store(&helper.state, IDLE, ORDERED)
        elif seconds_now() - last_busy > SPIN_TIME and atomic_replace(&helper.state, IDLE, ASLEEP):
            PyThread_acquire_lock(helper.wake_lock, WAIT_LOCK)
        else:
            give_way()
            continue
        last_busy = seconds_now()


cdef Helper* start_helper() noexcept:
    """NULL if the system has no room for another thread. The others then do its share."""
    cdef Helper* helper = <Helper*>calloc(1, sizeof(Helper))
    if helper == NULL:
        return NULL
    helper.wake_lock = PyThread_allocate_lock()
    if helper.wake_lock != NULL:
        PyThread_acquire_lock(helper.wake_lock, WAIT_LOCK)
        if start_thread(&helper.thread, serve, helper):
            return helper
        PyThread_free_lock(helper.wake_lock)
    free(helper)
    return NULL


cdef void forget_inherited_helpers() except *:
    global helpers_process
    # A child has none of its parent's threads, and R forks without running Python's hooks.
    if helpers_process != os.getpid():
        helpers_process = os.getpid()
        free_helpers.clear()


def end_idle_helpers():
    """Python warns of a fork while other threads live. The next call starts new ones."""
    cdef Helper* helper
    forget_inherited_helpers()
    while free_helpers:
        helper = <Helper*><uintptr_t>free_helpers.pop()
        ask(helper, NULL, 0)
        join_thread(helper.thread)
        PyThread_free_lock(helper.wake_lock)
        free(helper)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=end_idle_helpers)


cdef int take_helpers(Helper** helpers, int wanted) except -1:
    forget_inherited_helpers()
    cdef int count
    for count in range(wanted):
        helpers[count] = <Helper*><uintptr_t>free_helpers.pop() if free_helpers else start_helper()
        if helpers[count] == NULL:
            return count
    return wanted


cdef void ask(Helper* helper, void* work, int worker) noexcept nogil:
    helper.work, helper.worker = work, worker
    if atomic_swap(&helper.state, ASKED, ORDERED) == ASLEEP:
        PyThread_release_lock(helper.wake_lock)


cdef void wait_for(Helper* helper, Work work) noexcept nogil:
    if atomic_replace(&helper.state, ASKED, IDLE):  # It woke too late to take part.
        return
    cdef double start = seconds_now()
    while atomic_load(&helper.state, ORDERED) == BUSY:
        work.should_stop(CALLER)
        if seconds_now() - start < 4 * SPIN_TIME:
            give_way()
        else:
            nap()


cdef int raise_what_is_set() except -1:
    return -1


cdef class Work(Scratch):
    """Numbered tasks that need no Python. A subclass sets task_count and overrides `do`."""

    def run(self, int threads, tasks=None):
        """Does a slice of the tasks, or all of them, on workers numbered below `threads`."""
        self.next_task, self.stop_task = (0, self.task_count) if tasks is None else (tasks.start, tasks.stop)
        self.next_poll = seconds_now() + POLL_INTERVAL
        cdef int i, count = <int>min(threads, self.stop_task - self.next_task) - 1
        cdef Helper** helpers = NULL
        if count > 0:
            helpers = <Helper**>self.reserve(count * sizeof(Helper*))
            count = take_helpers(helpers, count)
        with nogil:
            for i in range(count):
                ask(helpers[i], <void*>self, i + 1)
            self.drain(CALLER)
            for i in range(count):
                wait_for(helpers[i], self)
        for i in reversed(range(count)):
            free_helpers.append(<uintptr_t>helpers[i])
        if self.is_interrupted:
            raise_what_is_set()

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        pass

    cdef bint should_stop(self, int worker) noexcept nogil:
        """A task that may take long asks this now and then."""
        if atomic_load(&self.is_interrupted, ORDERED):
            return True
        if worker == CALLER and seconds_now() > self.next_poll:
            atomic_store(&self.is_interrupted, handler_has_raised(), ORDERED)
            self.next_poll = seconds_now() + POLL_INTERVAL
        return False

    cdef void drain(self, int worker) noexcept nogil:
        cdef int64_t task
        while not self.should_stop(worker):
            task = atomic_add(&self.next_task, 1, ORDERED)
            if task >= self.stop_task:
                return
            self.do(worker, task)
