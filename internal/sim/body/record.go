package body

import (
	"fmt"
	"io"
	"math"

	"exod/internal/base/sensor"
)

// The length of a recording in seconds. An hour of walking is most of a gigabyte of CSV.
const (
	shortestRecordingS = 1
	longestRecordingS  = 3600
)

// Recording returns the first seconds of what New returns, to the nearest block.
func Recording(config Config, seconds float64) (sensor.Reader, error) {
	if inside := seconds >= shortestRecordingS && seconds <= longestRecordingS; !inside {
		return nil, fmt.Errorf("seconds is %v: choose from %d to %d", seconds, shortestRecordingS, longestRecordingS)
	}
	endless, err := New(config)
	if err != nil {
		return nil, err
	}
	return &finite{Reader: endless, blocks: int(math.Round(seconds*rateHz/blockRows)) * len(endless.Streams())}, nil
}

type finite struct {
	sensor.Reader
	blocks int // still to come
}

func (f *finite) Next() (*sensor.Block, error) {
	if f.blocks == 0 {
		return nil, io.EOF
	}
	f.blocks--
	return f.Reader.Next()
}
