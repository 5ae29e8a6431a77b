package realtime

import (
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"exod/internal/base/testkit"
)

func policy(t *testing.T) uint32 { return testkit.Must(unix.SchedGetAttr(0, 0))(t).Policy }

func TestWorkAsideRunsAtOrdinaryPriorityAndTheThreadIsRaisedAgain(t *testing.T) {
	runtime.LockOSThread() // never unlocked, so the raised thread ends with the test
	if err := schedule(0, 1); err != nil {
		t.Skip("real-time priority is not allowed here:", err)
	}
	priority.Store(1)
	defer priority.Store(0)
	during := uint32(unix.SCHED_FIFO)
	Aside(func() { during = policy(t) })
	if after := policy(t); during != unix.SCHED_NORMAL || after != unix.SCHED_FIFO {
		t.Errorf("the policy was %d during the work, and %d after it", during, after)
	}
}

func TestWhatTheKernelRefusesBecomesAWarning(t *testing.T) {
	for _, limit := range []int{unix.RLIMIT_RTPRIO, unix.RLIMIT_MEMLOCK} {
		var before unix.Rlimit
		testkit.Check(t, unix.Getrlimit(limit, &before))
		testkit.Check(t, unix.Setrlimit(limit, &unix.Rlimit{Max: before.Max}))
		defer func() { testkit.Check(t, unix.Setrlimit(limit, &before)) }()
	}
	if os.Geteuid() == 0 {
		const nobody = 65534
		testkit.Check(t, syscall.Seteuid(nobody))
		defer func() { testkit.Check(t, syscall.Seteuid(0)) }()
	}
	warnings := strings.Join(Apply(40, []int{1023}, true), "\n")
	for _, refused := range []string{"CPU affinity", "real-time priority", "locked memory"} {
		if !strings.Contains(warnings, "without "+refused) {
			t.Errorf("no word of %s in: %s", refused, warnings)
		}
	}
	if policy(t) != unix.SCHED_NORMAL || priority.Load() != 0 {
		t.Error("the priority was raised all the same")
	}
}
