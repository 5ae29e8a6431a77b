package ads129x

import (
	"context"
	"fmt"
	"slices"
	"time"

	"exod/internal/base/mono"

	"periph.io/x/conn/v3/spi"
)

const (
	cmdReset      = 0x06
	cmdStart      = 0x08
	cmdStop       = 0x0A
	cmdContinuous = 0x10
	cmdRegisters  = 0x11 // leaves continuous reading, in which registers cannot be reached
	cmdRead       = 0x20
	cmdWrite      = 0x40

	regID      = 0x00
	regConfig1 = 0x01
	regConfig4 = 0x17

	biasDrive     = 0x0C
	inputOff      = 0x81 // powered down and shorted
	comparatorsOn = 0x02 // without them the lead-off bits stay clear
	statusMark    = 0xC0
	frameSize     = 3 + 3*inputs

	resetTime     = time.Millisecond
	referenceTime = 150 * time.Millisecond
)

// model is what differs between the two chips.
type model struct {
	name                string
	config1, config2    byte // config1 gives 1000 Hz, and one less 2000 Hz
	config3, leadOff    byte // the internal reference; lead-off by 6 nA of direct current
	referenceMillivolts float32
	gains               []int // by their code
}

var (
	ads1298 = model{"ADS1298", 0x85, 0x00, 0xC0, 0x03, 2400, []int{6, 1, 2, 3, 4, 8, 12}}
	ads1299 = model{"ADS1299", 0x94, 0xC0, 0xE0, 0x00, 4500, []int{1, 2, 4, 6, 8, 12, 24}}
)

func (m model) gainCode(gain int) int { return slices.Index(m.gains, gain) }

// registers returns the values of registers 01 to 10.
func (m model) registers(d *driver) []byte {
	values := []byte{m.config1 - byte(d.RateHz/2000), m.config2, m.config3, m.leadOff}
	channels := slices.Repeat([]byte{inputOff}, inputs)
	var used, biased byte
	for _, input := range d.used {
		channels[input] = byte(m.gainCode(d.Gain)) << 4
		used |= 1 << input
	}
	if d.Bias {
		values[2] |= biasDrive
		biased = used
	}
	return slices.Concat(values, channels, []byte{biased, biased, used, used})
}

// chip is one connection. After a bus failure, which err keeps, transfers do nothing.
type chip struct {
	conn        spi.Conn
	err         error
	model       model
	idle, frame [frameSize]byte
}

func (c *chip) start(ctx context.Context, d *driver) error {
	c.command(cmdReset)
	time.Sleep(resetTime)
	c.command(cmdRegisters)
	switch id := c.read(regID, 1)[0]; {
	case c.err != nil:
		return c.err
	case id == 0x92 || id == 0xD2:
		c.model = ads1298
	case id&0x1F == 0x1E: // the top bits are the revision
		c.model = ads1299
	default:
		return fmt.Errorf("the chip's ID reads %02X, not an ADS1298's or ADS1299's; check its power and wiring", id)
	}
	if c.model.gainCode(d.Gain) < 0 {
		return fmt.Errorf("gain is %d, but an %s offers %v", d.Gain, c.model.name, c.model.gains)
	}
	c.set(regConfig1, c.model.registers(d))
	c.set(regConfig4, []byte{comparatorsOn})
	if c.err == nil && !mono.Sleep(ctx, referenceTime) {
		return ctx.Err()
	}
	c.command(cmdStart)
	c.command(cmdContinuous)
	return c.err
}

// set writes registers and reads them back.
func (c *chip) set(first byte, values []byte) {
	c.command(append([]byte{cmdWrite | first, byte(len(values) - 1)}, values...)...)
	got := c.read(first, len(values))
	if first == regConfig1 {
		got[2] &^= 1 // the bias electrode's status, not a setting
	}
	if c.err == nil && !slices.Equal(got, values) {
		c.err = fmt.Errorf("the chip did not take its settings: wrote % X, read % X", values, got)
	}
}

func (c *chip) read(first byte, count int) []byte {
	return c.command(append([]byte{cmdRead | first, byte(count - 1)}, make([]byte, count)...)...)[2:]
}

func (c *chip) command(out ...byte) (in []byte) {
	in = make([]byte, len(out))
	if c.err == nil {
		c.err = c.conn.Tx(out, in)
	}
	return in
}

// readFrame clocks out a sample, and says whether it begins as one must.
func (c *chip) readFrame() bool {
	c.err = c.conn.Tx(c.idle[:], c.frame[:])
	return c.err == nil && c.frame[0]&0xF0 == statusMark
}

// decode fills row from the used inputs, and returns the mask of those with either electrode off.
func decode(frame []byte, used []int, scale float32, row []float32) (off uint64) {
	// The status is 1100, eight positive leads, eight negative leads, four GPIO bits.
	status := int24(frame)
	detached := status>>12 | status>>4
	for i, input := range used {
		row[i] = scale * float32(int24(frame[3+3*input:]))
		off |= uint64(detached>>input&1) << i
	}
	return off
}

func int24(b []byte) int32 { return int32(int8(b[0]))<<16 | int32(b[1])<<8 | int32(b[2]) }
