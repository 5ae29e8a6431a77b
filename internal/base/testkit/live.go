package testkit

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	liveAttempts = 4
	// starvedFor is the least time without a processor that can fault a session.
	starvedFor = 200 * time.Millisecond
)

// Live runs a test of the daemon in real time. A machine that starves the test of a processor rightly
// faults its session, so a failure is tried again if, and only if, the kernel says that this happened.
func Live(t *testing.T, test func(testing.TB)) {
	t.Helper()
	for number := 1; ; number++ {
		before := runQueueWait()
		failures := try(t, test)
		starved := runQueueWait() - before
		switch {
		case len(failures) == 0:
			return
		case starved < starvedFor || number == liveAttempts:
			t.Fatal(strings.Join(failures, "\n"))
		}
		t.Logf("trying again, as threads waited %v for a processor: %s", starved, failures[0])
	}
}

// runQueueWait adds up how long this process's threads have been ready but not running.
func runQueueWait() (total time.Duration) {
	threads, _ := filepath.Glob("/proc/self/task/*/schedstat")
	for _, path := range threads {
		var ran, waited time.Duration
		if text, err := os.ReadFile(path); err == nil {
			_, _ = fmt.Sscan(string(text), &ran, &waited) // unread, it counts as no wait
		}
		total += waited
	}
	return total
}

// attempt keeps its failures and its clean-ups to itself.
type attempt struct {
	testing.TB
	ctx      context.Context
	failures []string
	cleanups []func()
}

func try(t *testing.T, test func(testing.TB)) []string {
	ctx, cancel := context.WithCancel(t.Context())
	a := &attempt{TB: t, ctx: ctx}
	run := func(step func()) {
		var done sync.WaitGroup
		done.Go(step) // on a goroutine of its own, for FailNow to end
		done.Wait()
	}
	run(func() { test(a) })
	cancel()
	for _, cleanup := range slices.Backward(a.cleanups) {
		run(cleanup)
	}
	return a.failures
}

func (a *attempt) Context() context.Context { return a.ctx }

func (a *attempt) Cleanup(cleanup func()) { a.cleanups = append(a.cleanups, cleanup) }

func (a *attempt) Error(values ...any) { a.failures = append(a.failures, fmt.Sprint(values...)) }

func (a *attempt) Errorf(format string, values ...any) { a.Error(fmt.Sprintf(format, values...)) }

func (a *attempt) Fail() { a.Error("failed") }

func (a *attempt) FailNow() { a.Fatal("failed") }

func (a *attempt) Fatalf(format string, values ...any) { a.Fatal(fmt.Sprintf(format, values...)) }

func (a *attempt) Fatal(values ...any) {
	a.Error(values...)
	runtime.Goexit()
}
