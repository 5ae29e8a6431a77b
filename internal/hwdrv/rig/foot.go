package rig

import (
	"fmt"

	"exod/internal/base/dsp"
	"exod/internal/base/gait"
	"exod/internal/base/sensor"
)

// Foot labels the gait phase from the channels pressure_heel and pressure_forefoot.
type Foot struct {
	Heel     Threshold `toml:"heel"`
	Forefoot Threshold `toml:"forefoot"`
}

// Threshold turns a pressure into a contact, which is made at On and lasts until the pressure falls to Off.
type Threshold struct {
	On  float32 `toml:"on"`
	Off float32 `toml:"off"`
}

func (t Threshold) touching(pressure float32, was bool) bool {
	return pressure >= t.On || (was && pressure > t.Off)
}

func (f Foot) derive(streams []sensor.Stream) (derivation, error) {
	for i, t := range []Threshold{f.Heel, f.Forefoot} {
		if !(t.Off < t.On) {
			return derivation{}, fmt.Errorf("%s needs off below on, such as { on = 1500, off = 1000 }",
				[]string{"heel", "forefoot"}[i])
		}
	}
	source, columns, err := locateTogether(streams, "pressure_heel", "pressure_forefoot")
	if err != nil {
		return derivation{}, err
	}
	phase := []sensor.Channel{{Name: string(sensor.Phase)}}
	return derivation{
		stream: sensor.Stream{Name: "foot", Channels: phase, RateHz: streams[source].RateHz},
		begin:  func(func(string)) computer { return &contacts{Foot: f, source: source, columns: columns} },
	}, nil
}

type contacts struct {
	Foot
	source         int
	columns        []int
	heel, forefoot bool
}

func (c *contacts) compute(b *sensor.Block, out []float32) []float32 {
	if b.Stream != c.source {
		return out
	}
	for i := range b.Rows() {
		heel, forefoot := b.Row(i)[c.columns[0]], b.Row(i)[c.columns[1]]
		c.heel, c.forefoot = c.Heel.touching(heel, c.heel), c.Forefoot.touching(forefoot, c.forefoot)
		phase := gait.FromContacts(c.heel, c.forefoot)
		if b.Off&maskOf(c.columns) != 0 || !dsp.Finite(heel+forefoot) {
			phase = gait.Unknown
		}
		out = append(out, phase.Sample())
	}
	return out
}
