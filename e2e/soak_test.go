package e2e

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"math"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"exod/internal/api"
	"exod/internal/base/mono"
	"exod/internal/base/sensor"
	"exod/internal/base/testkit"
	"exod/internal/control"
	"exod/internal/control/wire"
	"exod/internal/daemon"
	"exod/internal/daemon/daemontest"
	"exod/internal/hwdrv/panel"
	"exod/internal/infer"
	"exod/internal/sim/body"
)

func duration(b *testing.B, variable, usual string) time.Duration {
	return testkit.Must(time.ParseDuration(cmp.Or(os.Getenv(variable), usual)))(b)
}

// footprint is what must stay flat, sampled through a run.
type footprint struct{ megabytes, goroutines, descriptors []float64 }

func (f *footprint) sample(b *testing.B, client *api.Client) {
	f.megabytes = append(f.megabytes, metric(b, client, "process_resident_memory_bytes")/1e6)
	f.goroutines = append(f.goroutines, metric(b, client, "go_goroutines"))
	f.descriptors = append(f.descriptors, metric(b, client, "process_open_fds"))
}

// report sets the last quarter of the run beside the second, by when the heap has found its size.
func (f *footprint) report(b *testing.B) {
	growth := func(samples []float64) float64 {
		quarter := len(samples) / 4
		return slices.Max(samples[3*quarter:]) - slices.Max(samples[quarter:2*quarter])
	}
	b.ReportMetric(slices.Max(f.megabytes), "peak-MB")
	atMost(b, growth(f.megabytes), 3, "MB-growth")
	atMost(b, growth(f.goroutines), 1, "goroutine-growth")
	atMost(b, growth(f.descriptors), 0, "fd-growth")
}

// occupyEveryCore starts busy processes that end with the benchmark, even if that is killed.
func occupyEveryCore(b *testing.B) {
	for range runtime.NumCPU() {
		hog := exec.CommandContext(b.Context(), "sh", "-c", "while kill -0 $PPID; do i=0; while [ $i -lt 100000 ]; do i=$((i+1)); done; done")
		testkit.Check(b, hog.Start())
		b.Cleanup(func() { _ = hog.Wait() }) // the context has killed it
	}
}

// motorSim starts exod motor-sim and returns its address. Unlike a unit inside the test it has real-time
// priority, so a busy machine does not silence it.
func motorSim(b *testing.B) string {
	unit := exec.CommandContext(b.Context(), program, "motor-sim", "--quiet", "--listen", "127.0.0.1:0")
	output := testkit.Must(unit.StdoutPipe())(b)
	testkit.Check(b, unit.Start())
	b.Cleanup(func() { _ = unit.Wait() }) // the context has killed it
	greeting := strings.Fields(testkit.Must(bufio.NewReader(output).ReadString('\n'))(b))
	return greeting[len(greeting)-1]
}

// soak runs a recorded session of the simulated walk in real time.
func soak(b *testing.B, length time.Duration, config string) (status daemon.Status, percentOfCore float64, f footprint) {
	p := launch(b, "--source", "sim", "--motor", motorSim(b), "--config", testkit.File(b, "exod.toml", config))
	p.start()
	cpu := metric(b, p.client, "process_cpu_seconds_total")
	for range 40 {
		time.Sleep(length / 40)
		f.sample(b, p.client)
		if status = p.status(); status.State != control.Active {
			b.Errorf("after %.0f s the session had ended: %+v", status.UptimeS, status.Fault)
			p.restart()
		}
	}
	ms := status.Latency.EndToEnd
	b.Logf("%+v ms, %v late, at most %.0f MB", ms, status.Latency.Dropped(), slices.Max(f.megabytes))
	for unit, figure := range map[string]float64{"p50-ms": ms.P50, "p99-ms": ms.P99, "p99.9-ms": ms.P999, "worst-ms": ms.Max, "windows": float64(ms.Count)} {
		b.ReportMetric(figure, unit)
	}
	return status, 100 * (metric(b, p.client, "process_cpu_seconds_total") - cpu) / length.Seconds(), f
}

func percentLate(status daemon.Status) float64 {
	late := status.Latency.Dropped()
	return 100 * float64(late) / float64(late+status.Latency.EndToEnd.Count)
}

// BenchmarkSoakRealTime runs for $SOAK, 30m unless set, on an idle machine and again on a busy one.
func BenchmarkSoakRealTime(b *testing.B) {
	for _, c := range []struct {
		name        string
		percentLate float64
	}{{"idle", 0.01}, {"loaded", 0.1}} {
		b.Run(c.name, func(b *testing.B) {
			if c.name == "loaded" {
				occupyEveryCore(b)
			}
			status, percentOfCore, f := soak(b, duration(b, "SOAK", "30m"), "")
			atMost(b, percentLate(status), c.percentLate, "%late")
			atMost(b, percentOfCore, 10, "%core")
			f.report(b)
		})
	}
}

// BenchmarkSoakSettings shows what each real-time setting is worth on a busy machine.
func BenchmarkSoakSettings(b *testing.B) {
	occupyEveryCore(b)
	for _, c := range []struct{ name, realtime, gogc string }{
		{"default", "", ""},
		{"no priority", "priority = 0", ""},
		{"unlocked", "lock_memory = false", ""},
		{"lazy collector", "", "200"},
		{"pinned to one core", "cpus = [0]", ""},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.Setenv("GOGC", c.gogc)
			status, _, f := soak(b, time.Minute, "[realtime]\n"+c.realtime)
			b.ReportMetric(slices.Max(f.megabytes), "peak-MB")
			b.ReportMetric(percentLate(status), "%late")
		})
	}
}

// hurried is a simulated walker and a motor unit in lockstep with the daemon. As soon as a hop has been
// answered it skips the clock on to the next.
type hurried struct {
	sensor.Reader
	answered chan wire.Command
	hurry    atomic.Bool
	hops     atomic.Int64
	// Sums over the strides of each hour, of where the strongest pull fell in the true stride.
	peakAt, strides [25]float64
}

const simulatedHop = 20 * time.Millisecond

func (h *hurried) Run(ctx context.Context, sink sensor.Sink) error {
	began, stride, answer := mono.Now(), strideTracker{}, wire.Command{}
	for ctx.Err() == nil {
		wait := began.Add(time.Duration(h.hops.Add(1)) * simulatedHop).Sub(mono.Now())
		// A hop that got no answer may mean that a thread is behind, and it is given real time to catch up.
		if h.hurry.Load() && answer.Mode != wire.Slack {
			mono.Skip(max(wait, 0))
		} else {
			time.Sleep(wait)
		}
		arrived := mono.Now()
		for range h.Streams() {
			block, err := h.Next()
			if err != nil {
				return err
			}
			if peakAt, ended := stride.see(h.Streams(), block); ended {
				hour := time.Duration(h.hops.Load()) * simulatedHop / time.Hour
				h.peakAt[hour], h.strides[hour] = h.peakAt[hour]+peakAt, h.strides[hour]+1
			}
			block.Arrived = arrived
			sink.Samples(block)
		}
		answer = h.await(arrived)
		stride.pull(answer.ForceN)
	}
	return nil
}

func (h *hurried) await(arrived mono.Time) wire.Command {
	for timeout := time.After(simulatedHop / 2); ; {
		select {
		case command := <-h.answered:
			if command.SampledUS == arrived.Micros() {
				return command
			}
		case <-timeout:
			return wire.Command{}
		}
	}
}

// acknowledge answers each command at once, where a unit on its own clock would fall behind.
func (h *hurried) acknowledge(listener net.Listener) {
	conn, err := listener.Accept()
	var in [wire.CommandSize]byte
	var out [wire.StatusSize]byte
	for command := (wire.Command{}); err == nil; {
		(&wire.Status{Accepted: command.Sequence}).Encode(&out)
		_, _ = conn.Write(out[:]) // the read fails too
		select {
		case h.answered <- command:
		default:
		}
		if _, err = io.ReadFull(conn, in[:]); err == nil {
			command, err = wire.DecodeCommand(&in)
		}
	}
}

type strideTracker struct {
	phase, strongest         float32
	row, struck, strongestAt int64
}

func (s *strideTracker) pull(forceN float32) {
	if forceN > s.strongest {
		s.strongest, s.strongestAt = forceN, s.row
	}
}

func (s *strideTracker) see(streams []sensor.Stream, block *sensor.Block) (peakAt float64, ended bool) {
	stream, column, _ := sensor.Locate(streams, "phase")
	for i := 0; block.Stream == stream && i < block.Rows(); i++ {
		phase := block.Row(i)[column]
		if s.row++; phase == 0 && s.phase != 0 {
			peakAt, ended = float64(s.strongestAt-s.struck)/float64(s.row-s.struck), s.strongest > 90
			s.struck, s.strongest = s.row, 0
		}
		s.phase = phase
	}
	return peakAt, ended
}

// BenchmarkSoakEightHours runs the whole daemon, recording, through $SOAK_SIMULATED, 8h unless set, on a
// clock that skips every wait.
func BenchmarkSoakEightHours(b *testing.B) {
	length := min(duration(b, "SOAK_SIMULATED", "8h"), 24*time.Hour)
	c := daemontest.Config(b)
	listener := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))(b)
	defer listener.Close()
	h := &hurried{Reader: testkit.Must(body.New(c.Sim))(b), answered: make(chan wire.Command, 64)}
	go h.acknowledge(listener)
	c.Motor = listener.Addr().String()
	d := testkit.Must(daemon.New(daemon.Options{
		Config: c, Model: testkit.Must(infer.ReadFile(c.Model))(b), Source: h, Panel: testkit.Must(panel.Open(c.Panel))(b), Log: zap.NewNop(),
	}))(b)
	shutdown := daemontest.Serve(b, d)
	testkit.Check(b, d.Start(b.Context(), false))
	h.hurry.Store(true)

	var f footprint
	client := api.NewClient(c.Socket)
	for part := range time.Duration(40) {
		for time.Duration(h.hops.Load())*simulatedHop < length*(part+1)/40 {
			time.Sleep(100 * time.Millisecond)
			if status := d.Status(); status.State != control.Active {
				b.Fatalf("after %.0f s the session ended: %+v", status.UptimeS, status.Fault)
			}
		}
		f.sample(b, client)
	}
	status := d.Status()
	testkit.Check(b, shutdown())
	f.report(b)
	last := (length - 1) / time.Hour
	b.ReportMetric(h.strides[0], "strides-first-hour")
	b.ReportMetric(h.strides[last], "strides-last-hour")
	b.ReportMetric(float64(status.Latency.Unobserved), "unrecorded")
	atMost(b, 100*math.Abs(h.peakAt[last]/h.strides[last]-h.peakAt[0]/h.strides[0]), 0.1, "%stride-peak-drift")
}
