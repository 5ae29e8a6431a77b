// Package body simulates a person wearing the sensors: a leg that walks, stands or climbs, or an arm that lifts.
package body

import (
	"fmt"

	"exod/internal/base/sensor"
)

// The activities that a Config can name.
const (
	Walk   = "walk"   // stands for 2 s, then walks with changes of speed and, after 90 s, short stands
	Steady = "steady" // stands for 2 s, then walks at one speed
	Stand  = "stand"
	Stairs = "stairs" // stands for 2 s, then climbs
	Lift   = "lift"   // raises and lowers the load
	MVC    = "mvc"    // rests for 3 s and contracts every arm muscle fully for 3 s, in turn
)

const (
	rateHz    = 1000
	blockRows = 20

	// The strides of the fastest and the slowest walk in walk.json.
	shortestStrideS = 1.02
	longestStrideS  = 1.48

	heaviestLoadKg = 20
	loudestHumMV   = 10
)

// Config chooses what the simulated person does. The same Config gives the same samples.
type Config struct {
	Seed     int64   `toml:"seed" json:"seed"`
	Activity string  `toml:"activity" json:"activity"`
	StrideS  float64 `toml:"stride_s" json:"stride_s"` // the usual stride time on level ground
	LoadKg   float64 `toml:"load_kg" json:"load_kg"`   // in the lifting hand
	MainsHz  float64 `toml:"mains_hz" json:"mains_hz"`
	HumMV    float64 `toml:"hum_mv" json:"hum_mv"` // the hum's amplitude on the worst electrode
}

// DefaultConfig returns an everyday walk.
func DefaultConfig() Config {
	return Config{Seed: 1, Activity: Walk, StrideS: 1.25, LoadKg: 2, MainsHz: 50, HumMV: 0.004}
}

// Validate names the first setting that is out of range.
func (c Config) Validate() error {
	switch c.Activity {
	case Walk, Steady, Stand, Stairs, Lift, MVC:
	default:
		return fmt.Errorf("activity is %q: choose walk, steady, stand, stairs, lift or mvc", c.Activity)
	}
	if c.MainsHz != 50 && c.MainsHz != 60 {
		return fmt.Errorf("mains_hz is %v: choose 50 or 60", c.MainsHz)
	}
	for _, setting := range []struct {
		key              string
		value, low, high float64
	}{
		{"stride_s", c.StrideS, shortestStrideS, longestStrideS},
		{"load_kg", c.LoadKg, 0, heaviestLoadKg},
		{"hum_mv", c.HumMV, 0, loudestHumMV},
	} {
		if inside := setting.value >= setting.low && setting.value <= setting.high; !inside {
			return fmt.Errorf("%s is %v: choose from %v to %v", setting.key, setting.value, setting.low, setting.high)
		}
	}
	return nil
}

// New returns an endless reader of timed streams, in blocks of 20 ms.
func New(config Config) (sensor.Reader, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if config.Activity == Lift || config.Activity == MVC {
		return newArm(config), nil
	}
	return newLeg(config), nil
}

// emptyBlock returns a stream's reusable block, numbered so that advance brings it to row 0.
func emptyBlock(streams []sensor.Stream, index int) sensor.Block {
	stream := streams[index]
	rows, width := int(blockRows*stream.RateHz/rateHz), len(stream.Channels)
	return sensor.Block{
		Stream: index, First: int64(-rows), RateHz: stream.RateHz, Width: width, Data: make([]float32, rows*width),
	}
}

func advance(block *sensor.Block) { block.First += int64(block.Rows()) }
