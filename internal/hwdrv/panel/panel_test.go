package panel

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"exod/internal/base/testkit"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpiotest"
)

// bench is a panel on fake pins, in a bubble of fake time. It logs each event with its millisecond.
type bench struct {
	button, estop, led gpiotest.Pin
	panel              *Panel
	consume            bool
	busyFor            time.Duration

	began  time.Time
	mu     sync.Mutex
	events []string
}

func (b *bench) log(event string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.events = append(b.events, fmt.Sprintf("%s@%d", event, time.Since(b.began).Milliseconds()))
}

func (b *bench) Down() bool {
	b.log("down")
	time.Sleep(b.busyFor)
	return b.consume
}
func (b *bench) Press()     { b.log("press") }
func (b *bench) LongPress() { b.log("long") }
func (b *bench) EmergencyStop(open bool) {
	b.log(map[bool]string{true: "open", false: "closed"}[open])
}

// run plays a script, whose changes fall midway between polls, and returns the events.
func (b *bench) run(t *testing.T, script func()) string {
	synctest.Test(t, func(t *testing.T) {
		var err error
		if b.panel, err = New(&b.button, &b.estop, &b.led); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		b.began = time.Now()
		go b.panel.Run(ctx, b)
		time.Sleep(inputPoll / 2)
		script()
		cancel()
	})
	return strings.Join(b.events, " ")
}

// toggle holds a pin's level for each span of milliseconds, and flips it between them.
func toggle(pin *gpiotest.Pin, spans ...time.Duration) {
	for i, span := range spans {
		if i > 0 {
			_ = pin.Out(!pin.Read())
		}
		time.Sleep(span * time.Millisecond)
	}
}

func TestButton(t *testing.T) {
	for name, c := range map[string]struct {
		heldAtBoot, consume bool
		spans               []time.Duration
		want                string
	}{
		"a press":               {spans: []time.Duration{100, 200, 100}, want: " down@106 press@331"},
		"bounce at both ends":   {spans: []time.Duration{100, 2, 2, 1, 1, 200, 3, 8, 10, 2, 100}, want: " down@112 press@360"},
		"a glitch":              {spans: []time.Duration{100, 3, 100}},
		"a spike can only stop": {spans: []time.Duration{100, 15, 100}, want: " down@106"},
		"a long press":          {spans: []time.Duration{100, 5000, 100}, want: " down@106 long@2101"},
		"a press that stopped":  {consume: true, spans: []time.Duration{100, 3000, 100}, want: " down@106"},
		"stuck at boot":         {heldAtBoot: true, spans: []time.Duration{3000, 100}},
		"freed, then pressed":   {heldAtBoot: true, spans: []time.Duration{500, 100, 100, 100}, want: " down@606 press@731"},
	} {
		b := &bench{consume: c.consume}
		b.button.L, b.estop.L = gpio.Level(c.heldAtBoot), gpio.High
		if got := b.run(t, func() { toggle(&b.button, c.spans...) }); got != "closed@0"+c.want {
			t.Errorf("%s: got %q, want %q", name, got, "closed@0"+c.want)
		}
	}
}

func TestEmergencyStopOpensAtOnceAndClosesOnlyWhenSteady(t *testing.T) {
	b := &bench{}
	b.estop.L = gpio.High
	got := b.run(t, func() { toggle(&b.estop, 100, 1, 20, 1, 100) })
	if want := "closed@0 open@101 closed@173"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestACutWireIsReportedAtStartUp(t *testing.T) {
	if got := new(bench).run(t, func() { time.Sleep(time.Second) }); got != "open@0" {
		t.Errorf("got %q", got)
	}
}

func TestAHungButtonHandlerDoesNotDelayTheEmergencyStop(t *testing.T) {
	b := &bench{busyFor: 500 * time.Millisecond}
	b.estop.L = gpio.High
	got := b.run(t, func() {
		toggle(&b.button, 100, 100)
		toggle(&b.estop, 0, 1000)
	})
	if want := "closed@0 down@106 open@201"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEachStateBlinksDifferentlyAndTheLEDEndsOff(t *testing.T) {
	b, seen := &bench{}, map[string]Pattern{}
	b.run(t, func() {
		for _, pattern := range []Pattern{Fault, Idle, Checking, Calibrating, Active} {
			b.panel.Show(pattern)
			var blinks string
			for range 40 {
				time.Sleep(beat / 2)
				blinks += b.led.Read().String()
				time.Sleep(beat / 2)
			}
			if other, same := seen[blinks]; same || !strings.Contains(blinks, "High") {
				t.Errorf("pattern %d is dark, or looks like %d", pattern, other)
			}
			seen[blinks] = pattern
		}
	})
	if b.led.Read() == gpio.High {
		t.Error("the LED stayed on")
	}
}

func TestOpen(t *testing.T) {
	if _, err := Open(Config{}); err != nil {
		t.Errorf("no panel: %v", err)
	}
	if _, err := Open(Config{Button: "GPIO1", LED: "GPIO1"}); err == nil || !strings.Contains(err.Error(), "own") {
		t.Errorf("a shared pin: %v", err)
	}
	if _, err := Open(Config{EStop: "no such pin"}); err == nil {
		t.Error("an emergency stop on a missing pin was accepted")
	}
}

type crashing struct{ Handler }

func (crashing) EmergencyStop(bool) { panic("boom") }

func TestAPanicInOnePartEndsTheOthersAndReachesTheCaller(t *testing.T) {
	p := testkit.Must(New(&gpiotest.Pin{}, &gpiotest.Pin{}, &gpiotest.Pin{}))(t)
	defer func() {
		if panicked := fmt.Sprint(recover()); !strings.Contains(panicked, "boom") {
			t.Errorf("recovered %s", panicked)
		}
	}()
	p.Run(t.Context(), crashing{})
}
