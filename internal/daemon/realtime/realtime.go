// Package realtime asks the kernel to put the signal path first, and does without where it may not.
//
// Go moves goroutines between threads, and wakes them through threads of its own, so a priority on a
// few locked threads would leave the path waiting on the rest. Instead every thread is raised, and work
// of unbounded cost steps Aside. The recorder does not: it is what sets off the collector, and an
// ordinary thread that is preempted while it stops the world holds up the path.
package realtime

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// The Go scheduler has no priorities. With spare Ps the path never queues behind the collector or a busy
// goroutine, and the kernel decides who runs.
const leastProcs = 8

// Go's sweeper waits for other threads in a loop that never yields. At FIFO priority on one processor,
// the thread that it waits for would never run again.
var errOneProcessor = errors.New("it is unsafe on a single processor")

var priority atomic.Int32

// Apply sets up the process, and returns a warning for each thing that was refused.
// A fifoPriority of 0 and no cpus leave those as they are.
func Apply(fifoPriority int, cpus []int, lockMemory bool) (warnings []string) {
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), leastProcs))
	// What loading left behind could not be given back once it is locked.
	debug.FreeOSMemory()
	try := func(wanted bool, what, remedy string, do func() error) {
		if wanted {
			if err := do(); err != nil {
				warnings = append(warnings, fmt.Sprintf("Running without %s (%v). %s", what, err, remedy))
			}
		}
	}
	try(len(cpus) > 0, "CPU affinity", "Check realtime.cpus.", func() error { return pin(cpus) })
	try(fifoPriority > 0, "real-time priority", "Allow two processors and raise LimitRTPRIO, or set realtime.priority = 0.",
		func() error { return raise(fifoPriority) })
	try(lockMemory, "locked memory", "Raise LimitMEMLOCK, or set realtime.lock_memory = false.", func() error {
		return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
	})
	return warnings
}

func pin(cpus []int) error {
	var set unix.CPUSet
	for _, cpu := range cpus {
		set.Set(cpu)
	}
	return eachThread(func(thread int) error { return unix.SchedSetaffinity(thread, &set) })
}

func raise(fifoPriority int) error {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil || allowed.Count() < 2 {
		return cmp.Or(err, errOneProcessor)
	}
	err := eachThread(func(thread int) error { return schedule(thread, fifoPriority) })
	if err == nil {
		priority.Store(int32(fifoPriority))
	}
	return err
}

// eachThread goes round until no new thread has appeared. Later ones inherit from these.
func eachThread(apply func(thread int) error) error {
	done := map[int]bool{}
	for before := -1; before != len(done); {
		before = len(done)
		entries, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, entry := range entries {
			thread, _ := strconv.Atoi(entry.Name())
			if err := apply(thread); err != nil && !errors.Is(err, unix.ESRCH) {
				return err
			}
			done[thread] = true
		}
	}
	return nil
}

func schedule(thread, fifoPriority int) error {
	attributes := unix.SchedAttr{Policy: unix.SCHED_NORMAL}
	if fifoPriority > 0 {
		attributes = unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(fifoPriority)}
	}
	return unix.SchedSetAttr(thread, &attributes, 0)
}

// Aside runs work at ordinary priority, so that it can never keep the path from a processor.
func Aside(work func()) {
	if raised := int(priority.Load()); raised > 0 {
		runtime.LockOSThread()
		defer func() {
			// A thread that cannot be raised again stays locked, and ends with its goroutine.
			if schedule(0, raised) == nil {
				runtime.UnlockOSThread()
			}
		}()
		_ = schedule(0, 0) // stepping down is always allowed
	}
	work()
}
