// Package realtime asks the kernel to put the signal path first, and does without where it may not.
//
// Go's collector spins while it waits for another thread, and at FIFO priority a spinner is never
// preempted. Two rules make sure that the awaited thread has a processor:
//   - Every thread has the same priority, always.
//   - No more threads run Go code at once than there are processors.
package realtime

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"
)

// The Go scheduler has no priorities. At ordinary priority, spare Ps keep the path from queueing behind a
// busy goroutine, and leave it to the kernel who runs.
const leastOrdinaryProcs = 8

// On one processor, Go's monitor thread could not run to interrupt a busy goroutine.
var errOneProcessor = errors.New("it is unsafe on a single processor")

var raised struct {
	sync.Mutex
	priority int // 0 unless it was granted
}

// Apply sets up the process, and returns a warning for each thing that was refused.
// A fifoPriority of 0 and no cpus leave those as they are.
func Apply(fifoPriority int, cpus []int, lockMemory bool) (warnings []string) {
	raised.Lock()
	defer raised.Unlock()
	runtime.GOMAXPROCS(max(runtime.NumCPU(), leastOrdinaryProcs))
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

// raise needs the lock on raised.
func raise(fifoPriority int) error {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil || allowed.Count() < 2 {
		return cmp.Or(err, errOneProcessor)
	}
	before := runtime.GOMAXPROCS(allowed.Count())
	if err := scheduleAll(0, fifoPriority); err != nil {
		runtime.GOMAXPROCS(before)
		return err
	}
	raised.priority = fifoPriority
	return nil
}

// lower needs the lock on raised.
func lower() error {
	if err := scheduleAll(raised.priority, 0); err != nil {
		return err
	}
	raised.priority = 0
	runtime.GOMAXPROCS(max(runtime.NumCPU(), leastOrdinaryProcs))
	return nil
}

// scheduleAll changes every thread's priority. Its own is the higher of the two until the rest are done,
// so that none of them can keep it from finishing.
func scheduleAll(from, to int) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	own := unix.Gettid()
	if err := schedule(own, max(from, to)); err != nil {
		return err
	}
	others := eachThread(func(thread int) error {
		if thread == own {
			return nil
		}
		return schedule(thread, to)
	})
	return errors.Join(others, schedule(own, to))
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

// Relaxed runs long work with the whole process at ordinary priority, where the kernel shares the
// processors between it and the path. It is for when the cable is slack. Calls take turns.
func Relaxed(work func()) error {
	raised.Lock()
	defer raised.Unlock()
	before := raised.priority
	if before == 0 {
		work()
		return nil
	}
	lowering := lower()
	work()
	return errors.Join(lowering, raise(before))
}
