package wt901

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"exod/internal/base/mono"
	"exod/internal/hwdrv"
	"exod/internal/hwdrv/serialport"
)

const (
	regSave      = 0x00
	regContent   = 0x02
	regRate      = 0x03
	regBaud      = 0x04
	regBandwidth = 0x1F
	regRead      = 0x27
	regKey       = 0x69

	unlockKey     = 0xB588
	accelAndGyro  = 0x06
	rate200Hz     = 0x0B
	baud115200    = 0x06
	bandwidth94Hz = 0x02

	wantedBaud   = 115200
	writeSpacing = 50 * time.Millisecond
	listenTime   = 250 * time.Millisecond // two outputs at the factory's 10 Hz
	readAttempts = 3
)

// bauds lists the sensor's speeds, the likeliest first.
var bauds = []int{wantedBaud, 9600, 230400, 460800, 921600, 57600, 38400, 19200, 4800}

var errRestart = errors.New("the sensor takes its new baud rate only at power-up: unplug it and plug it in again")

// setup brings a sensor in any state to 200 Hz. It writes only what differs, to spare the sensor's flash.
type setup struct {
	ctx  context.Context
	port *serialport.Port
	link *hwdrv.Link
	baud int
}

type settings struct{ content, rate, baud, bandwidth uint16 }

func (s settings) usable() bool { return s.content == accelAndGyro && s.rate == rate200Hz }

type write struct {
	register byte
	value    uint16
}

func (w write) bytes() []byte {
	return binary.LittleEndian.AppendUint16([]byte{0xFF, 0xAA, w.register}, w.value)
}

func (s *setup) run() error {
	if err := s.findBaud(); err != nil {
		return err
	}
	found, err := s.readSettings()
	if err != nil {
		return err
	}
	if s.baud < wantedBaud {
		// Too slow a line caps the rate without a word.
		if err := s.raiseBaud(found); err != nil {
			return err
		}
	}
	if found.usable() && found.bandwidth == bandwidth94Hz {
		return nil
	}
	return s.configure(found)
}

func (s *setup) findBaud() error {
	for _, s.baud = range bauds {
		if err := s.port.SetBaud(s.baud); err != nil {
			return err
		}
		// The question gets an answer even from a sensor whose output is off.
		if err := s.port.Write(write{regRead, regContent}.bytes()); err != nil {
			return err
		}
		if _, err := s.port.Await(listenTime, isRegisters); !errors.Is(err, serialport.ErrSilent) {
			return err
		}
	}
	return errors.New("no answer at any baud rate; check the power, and that TX and RX are crossed")
}

func (s *setup) raiseBaud(found settings) error {
	if found.baud == baud115200 {
		return errRestart
	}
	if err := s.write(write{regBaud, baud115200}); err != nil {
		return err
	}
	// Some firmware changes at once and some at power-up.
	if err := s.findBaud(); err != nil {
		return err
	}
	if err := s.write(write{regSave, 0}); err != nil {
		return err
	}
	if s.baud < wantedBaud {
		return errRestart
	}
	return nil
}

func (s *setup) configure(before settings) error {
	err := s.write(write{regContent, accelAndGyro}, write{regBandwidth, bandwidth94Hz}, write{regRate, rate200Hz})
	if err != nil {
		return err
	}
	after, err := s.readSettings()
	if err != nil {
		return err
	}
	if !after.usable() {
		return fmt.Errorf("the sensor did not take its settings: it reports content %02X and rate %02X, not %02X and %02X",
			after.content, after.rate, accelAndGyro, rate200Hz)
	}
	if after.bandwidth != bandwidth94Hz {
		s.link.Notice("the sensor kept bandwidth setting %d, so samples may repeat", after.bandwidth)
	}
	if after.usable() == before.usable() && after.bandwidth == before.bandwidth {
		return nil
	}
	if err := s.write(write{regSave, 0}); err != nil {
		return err
	}
	// Reading also clears the rows that piled up meanwhile.
	_, err = s.readRegisters(regContent)
	return err
}

// write unlocks the sensor and sets registers. Nothing is acknowledged.
func (s *setup) write(writes ...write) error {
	for _, w := range append([]write{{regKey, unlockKey}}, writes...) {
		if err := s.port.Write(w.bytes()); err != nil {
			return err
		}
		if !mono.Sleep(s.ctx, writeSpacing) {
			return s.ctx.Err()
		}
	}
	return nil
}

func (s *setup) readSettings() (settings, error) {
	output, err := s.readRegisters(regContent)
	if err != nil {
		return settings{}, err
	}
	filter, err := s.readRegisters(regBandwidth)
	return settings{content: output[0], rate: output[1], baud: output[2], bandwidth: filter[0]}, err
}

// readRegisters reads four registers. The reply does not say which they are, so one question is out at a time.
func (s *setup) readRegisters(first uint16) (values [4]uint16, err error) {
	for range readAttempts {
		if err = s.port.Write(write{regRead, first}.bytes()); err != nil {
			break
		}
		var frame []byte
		if frame, err = s.port.Await(listenTime, isRegisters); err == nil {
			_, err = binary.Decode(frame[2:], binary.LittleEndian, &values)
			return values, err
		}
	}
	return values, fmt.Errorf("reading register %02X: %w", first, err)
}

func isRegisters(frame []byte) bool { return frame[1] == registerFrame }
