package serialport_test

import (
	"context"
	"errors"
	"os"
	"testing"
	"time"

	"exod/internal/base/testkit"
	"exod/internal/hwdrv/hwtest"
	"exod/internal/hwdrv/serialport"
)

func open(ctx context.Context, t *testing.T, hear func([]byte)) (*hwtest.Line, *serialport.Port) {
	line := hwtest.NewLine(t, hear)
	line.Plug()
	port := testkit.Sure(serialport.Open(ctx, line.Path, 115200, func([]byte) int { return 1 }))
	t.Cleanup(port.Close)
	return line, port
}

func anything([]byte) bool { return true }

func TestAWriteThatIsNeverTakenTimesOut(t *testing.T) {
	_, port := open(t.Context(), t, func([]byte) { <-t.Context().Done() })
	if err := port.Write(make([]byte, 1<<20)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestTheContextEndsARead(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, port := open(ctx, t, func([]byte) {})
	if _, err := port.Await(time.Hour, anything); err == nil {
		t.Error("a frame came from nowhere")
	}
}

func TestReadingAllocatesNothing(t *testing.T) {
	line, port := open(t.Context(), t, func([]byte) {})
	one := []byte{1}
	if n := testing.AllocsPerRun(100, func() { line.Send(one); testkit.Sure(port.Await(time.Minute, anything)) }); n != 0 {
		t.Errorf("%v allocations a read", n)
	}
}
