package hwtest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"exod/internal/base/mono"
	"exod/internal/base/sensor"
	"exod/internal/base/testkit"
	"exod/internal/hwdrv"
	"exod/internal/hwdrv/serialport"
)

// Line is a serial device on a pty, under a path that survives unplugging, as those in /dev/serial do.
type Line struct {
	Path string

	tb           testing.TB
	hear         func(data []byte)
	listening    sync.WaitGroup
	mu           sync.Mutex
	device, host *os.File
}

// NewLine returns an unplugged line. Once it is plugged in, hear is given whatever the driver writes.
func NewLine(tb testing.TB, hear func(data []byte)) *Line {
	l := &Line{Path: filepath.Join(tb.TempDir(), "tty"), tb: tb, hear: hear}
	tb.Cleanup(l.Unplug)
	return l
}

// Plug makes the device appear.
func (l *Line) Plug() {
	blocking, host, err := pty.Open()
	if err != nil {
		l.tb.Fatal(err)
	}
	defer blocking.Close()
	testkit.Sure(term.MakeRaw(int(host.Fd())))
	// A descriptor that does not block can be closed in the middle of a read.
	fd := testkit.Sure(unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0))
	testkit.Sure(unix.FcntlInt(uintptr(fd), unix.F_SETFL, unix.O_NONBLOCK))
	device := os.NewFile(uintptr(fd), "device")
	l.mu.Lock()
	l.device, l.host = device, host
	l.mu.Unlock()
	if err := os.Symlink(host.Name(), l.Path); err != nil {
		l.tb.Fatal(err)
	}
	l.listening.Go(func() {
		for buffer := make([]byte, 256); ; {
			n, err := device.Read(buffer)
			if err != nil {
				return
			}
			l.hear(buffer[:n])
		}
	})
}

// Unplug makes the device vanish.
func (l *Line) Unplug() {
	os.Remove(l.Path)
	l.mu.Lock()
	if l.device != nil {
		l.device.Close()
		l.host.Close()
		l.device = nil
	}
	l.mu.Unlock()
	l.listening.Wait()
}

// Send writes to the driver. While the line is unplugged, the bytes are lost.
func (l *Line) Send(data []byte) {
	l.mu.Lock()
	device := l.device
	l.mu.Unlock()
	if device != nil {
		_, _ = device.Write(data)
	}
}

// Baud returns the speed that the driver has set, if it is 9600, 115200 or 230400, and otherwise 0.
func (l *Line) Baud() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.device == nil {
		return 0
	}
	settings := testkit.Sure(unix.IoctlGetTermios(int(l.host.Fd()), unix.TCGETS))
	return map[uint32]int{unix.B9600: 9600, unix.B115200: 115200, unix.B230400: 230400}[settings.Cflag&unix.CBAUD]
}

// Protocol is a serial driver's framing and decoding, apart from any port.
type Protocol struct {
	Streams []sensor.Stream
	Measure serialport.Measure
	Decoder func(*hwdrv.Link) serialport.Decoder
}

// Decode passes bytes through the protocol in reads of the given size, all at one instant.
func (p Protocol) Decode(tb testing.TB, data []byte, readSize int) (*Capture, error) {
	capture := NewCapture(tb, p.Streams)
	decoder, scanner := p.Decoder(hwdrv.NewLink("test", p.Streams, capture)), serialport.Scanner{Measure: p.Measure}
	for read := range slices.Chunk(data, readSize) {
		scanner.Filled(copy(scanner.Space(), read))
		if _, err := scanner.Decode(decoder, 1); err != nil {
			return capture, err
		}
	}
	return capture, nil
}

// Fuzz checks that no bytes make the decoder panic or break the contract, that how they are cut into reads
// changes no row, and that good frames after them are read again.
func (p Protocol) Fuzz(f *testing.F, good []byte) {
	f.Add(good, uint8(7))
	f.Add(good[3:len(good)/2], uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, readSize uint8) {
		whole, err := p.Decode(t, data, 4096)
		pieces, _ := p.Decode(t, data, 1+int(readSize))
		same := func(a, b Row) bool { return a.Number == b.Number && fmt.Sprint(a.Values) == fmt.Sprint(b.Values) }
		if !slices.EqualFunc(whole.Rows(0), pieces.Rows(0), same) {
			t.Errorf("read whole: %v; in pieces: %v", whole.Rows(0), pieces.Rows(0))
		}
		after, failure := p.Decode(t, slices.Concat(data, slices.Repeat(good, 8)), 4096)
		if err == nil && failure == nil && len(after.Rows(0)) <= len(whole.Rows(0)) {
			t.Error("the decoder never found the frames again")
		}
	})
}

// AllocatesNothing fails the test if decoding the same good bytes over and over allocates.
func (p Protocol) AllocatesNothing(t *testing.T, good []byte) {
	decoder, scanner := p.Decoder(hwdrv.NewLink("test", p.Streams, Discard{})), serialport.Scanner{Measure: p.Measure}
	now := mono.Now()
	allocations := testing.AllocsPerRun(100, func() {
		scanner.Filled(copy(scanner.Space(), good))
		if sampled, err := scanner.Decode(decoder, now); !sampled || err != nil {
			t.Fatalf("sampled: %v; error: %v", sampled, err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a read", allocations)
	}
}
